"""The method of characteristics on the designed profile, from the solved steady state."""

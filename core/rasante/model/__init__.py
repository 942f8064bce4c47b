"""What the stages share: the network, the basis, the catalogues, findings and errors."""

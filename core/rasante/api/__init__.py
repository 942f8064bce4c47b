"""What Python programs and the commands call: one module for each job."""

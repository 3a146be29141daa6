"""What the client's device, a source or an analyser, must do, and the checks that it does."""

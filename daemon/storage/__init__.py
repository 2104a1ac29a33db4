"""What the state folder keeps."""

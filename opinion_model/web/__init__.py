"""What the servers share: opening a port, and checking each request."""

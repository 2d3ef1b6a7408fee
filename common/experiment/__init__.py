"""What a reproduction is made of, and running one."""

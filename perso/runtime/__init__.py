"""What any step may need from the machine: threads, progress, cancelling, compiling and files."""

"""What spans papers: the registry, commands, check, report and benchmark."""

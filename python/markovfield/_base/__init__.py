"""What every package stands on: errors, checks, files, threads, results and their saving."""

"""HTTP and the schedule. It only reads what the jobs wrote."""

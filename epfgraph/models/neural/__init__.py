"""What all networks share: batches, losses and the one Lightning module."""

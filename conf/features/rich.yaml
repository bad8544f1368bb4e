name: rich
kind: rich
joint_merit_order: true  # a regression on all zones at once, as a further input

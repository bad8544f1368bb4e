name: rich
kind: rich

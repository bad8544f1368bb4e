name: serial
kind: serial

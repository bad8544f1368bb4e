name: basic
kind: basic

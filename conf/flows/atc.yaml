name: atc
kind: atc

name: flin
kind: flin

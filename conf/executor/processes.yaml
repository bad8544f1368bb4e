name: processes
kind: processes
workers: null  # jobs at once; null is as many as the cores allow
threads: 1  # for each job

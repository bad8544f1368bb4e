name: ray
kind: ray
address: null  # HOST:PORT of a cluster's head; null starts Ray on this machine, on loopback
workers: null  # jobs at once; null is as many as the cluster's CPUs allow
threads: 1  # for each job
gpus: 0  # for each job; 0.5 lets two jobs share one

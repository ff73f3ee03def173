// Package deploy holds the container image and the Compose, Kubernetes and Slurm
// set-ups. Its tests run with -tags docker, which needs Docker, or with -tags
// slurm, which needs root, Slurm and MUNGE.
package deploy

// Package deploy holds the container image and the Compose, Kubernetes and Slurm
// set-ups. Its tests need Docker, and run with -tags docker.
package deploy

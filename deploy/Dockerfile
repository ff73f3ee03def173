# The one static binary is broker, worker and driver. Build it into this folder first:
#   CGO_ENABLED=0 GOOS=linux go build -o deploy/tilegp ./cmd/tilegp && docker build -t tilegp deploy
FROM scratch
COPY tilegp /tilegp
COPY --chown=65534:65534 empty /state
COPY --chown=65534:65534 empty /tmp
USER 65534:65534
ENTRYPOINT ["/tilegp"]

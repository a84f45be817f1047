# From the repository's root: docker build -f deploy/Dockerfile --build-arg COMMIT=$(git rev-parse --short=12 HEAD) -t realmkeep .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG COMMIT
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X $(go list -m)/internal/version.commit=$COMMIT" -o /realmkeep ./cmd/realmkeep && mkdir /data

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
# For TZ, in which the field "time" of a policy is read.
COPY --from=build /usr/share/zoneinfo /usr/share/zoneinfo
COPY --from=build /realmkeep /realmkeep
COPY --from=build --chown=65532:65532 /data /data
USER 65532:65532
ENV REALMKEEP_LISTEN=:5080 REALMKEEP_DATA=/data SQLITE_TMPDIR=/data
VOLUME /data
EXPOSE 5080
HEALTHCHECK --interval=10s --timeout=5s CMD ["/realmkeep", "healthcheck"]
ENTRYPOINT ["/realmkeep"]
CMD ["serve"]

# Build from the repository's root: docker build --file deploy/Dockerfile --tag poisonaudit .
FROM mcr.microsoft.com/dotnet/sdk:10.0 AS build
WORKDIR /source
COPY . .
RUN dotnet publish src/PoisonAudit.Cli --use-current-runtime --self-contained false --output /app -p:RunAnalyzers=false

FROM mcr.microsoft.com/dotnet/aspnet:10.0
RUN apt-get update && apt-get install --yes --no-install-recommends tini && rm -rf /var/lib/apt/lists/*
COPY --from=build /app /app
COPY deploy/ready.sh /app/ready.sh

# The base image's own unprivileged user, by number so that Kubernetes can see that it is not root.
RUN install --directory --owner 1654 --group 1654 --mode 700 /var/lib/poisonaudit
USER 1654:1654
WORKDIR /var/lib/poisonaudit
ENV PATH="/app:${PATH}" DOTNET_EnableDiagnostics=0
# A silo that is voted out aborts itself, and as process 1 it would survive that signal.
ENTRYPOINT ["tini", "--", "poisonaudit"]
CMD ["--help"]

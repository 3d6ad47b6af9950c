FROM --platform=$BUILDPLATFORM mcr.microsoft.com/dotnet/sdk:10.0 AS build
ARG TARGETARCH
WORKDIR /source
COPY . .
# Publishing for one runtime copies OR-Tools' native libraries for it beside the executable.
RUN --mount=type=cache,target=/root/.nuget/packages \
    dotnet publish src/Espp.Cli --configuration Release --arch $TARGETARCH --self-contained false \
      -p:PublishReadyToRun=true --output /app \
    && test -f /app/google-ortools-native.so

# No shell and no package manager. The "extra" variant adds tzdata, which schedules need.
FROM mcr.microsoft.com/dotnet/aspnet:10.0-noble-chiseled-extra
COPY --from=build /app /app
USER 1654:1654
EXPOSE 8080
ENTRYPOINT ["/app/espp"]
CMD ["run"]

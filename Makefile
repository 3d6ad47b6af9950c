.PHONY: build test demo

build:
	dotnet publish src/Espp.Cli --configuration Release --use-current-runtime --self-contained false -p:PublishReadyToRun=true --output bin

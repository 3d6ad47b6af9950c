.PHONY: build demo test audit format pack check-packages docs e2e soak bench bench-gaps

export DOTNET_NOLOGO = 1

build:
	dotnet publish src/Espp.Cli --configuration Release --use-current-runtime --self-contained false -p:PublishReadyToRun=true --output bin
	ln -sf espp bin/kubectl-espp

# `make demo DASHBOARD=1` stays up and serves the dashboard.
demo: build
	bin/espp demo $(if $(DASHBOARD),--dashboard)

# The analyzers run in the build, where every warning is an error.
test:
	dotnet build Operator.sln --configuration Release
	dotnet format Operator.sln --verify-no-changes --no-restore
	@sh .ci/run-tests

# Fails on an advisory for any package, direct or not, and when the advisory feed cannot be reached.
audit:
	dotnet restore Operator.sln --force -p:NuGetAudit=true -p:NuGetAuditMode=all -p:NuGetAuditLevel=low

format:
	dotnet format Operator.sln

pack:
	dotnet pack Operator.sln --configuration Release --output artifacts/packages

check-packages: pack
	sh .ci/check-packages

# Rewrites the generated tables in docs/.
docs:
	ESPP_UPDATE_DOCS=1 dotnet run --project tests/Espp.Operator.Tests --configuration Release -- -class '*.ReferenceDocsTests'

# The scenarios on a throw-away kind cluster. It needs kind and a container engine.
e2e: export ESPP_KIND_KUBECONFIG = $(CURDIR)/artifacts/kind.kubeconfig
e2e:
	dotnet build tests/Espp.Operator.Tests --configuration Release
	kind create cluster --name espp-e2e --kubeconfig "$$ESPP_KIND_KUBECONFIG" --wait 2m
	trap 'kind delete cluster --name espp-e2e --kubeconfig "$$ESPP_KIND_KUBECONFIG"' EXIT; \
	ESPP_BACKENDS=kind dotnet run --project tests/Espp.Operator.Tests --configuration Release --no-build

# The fault simulation, for one seed or a range.
SEEDS ?= 1-1000
soak:
	ESPP_SOAK_SEEDS=$(SEEDS) dotnet run --project tests/Espp.Operator.Tests --configuration Release -- -class '*.SoakTests'

# The paper's experiments, in about four minutes. Rewrites bench/plots/.
bench:
	dotnet run --project bench/Espp.Benchmarks --configuration Release -- paper

# The solver's gap and latency tables. TRACES is a folder with Alibaba's traces, and DATA one with published instances.
bench-gaps: build
	dotnet run --project bench/Espp.Benchmarks --configuration Release -- gaps $(if $(TRACES),--traces $(TRACES)) $(if $(DATA),--data $(DATA))
	dotnet run --project bench/Espp.Benchmarks --configuration Release -- latency

using System.CommandLine;
using PoisonAudit.Benchmarks.Gates;
using PoisonAudit.Benchmarks.Ingestion;
using PoisonAudit.Benchmarks.Kernels;
using PoisonAudit.Benchmarks.Processes;
using PoisonAudit.Benchmarks.Sites;
using PoisonAudit.Benchmarks.Trips;

RootCommand root = new("PoisonAudit's benchmarks. Run them on an idle machine.")
{
    Comparison.Command(),
    GateStudies.Command(),
    IngestionBenchmark.Command(),
    KernelBenchmarks.Command(),
    RoundTrips.Command(),
    SiloScaling.Command(),
    SiteScaling.Command(),
    SlowNetwork.Command(),
};
return await root.Parse(args).InvokeAsync();

using System.Text.Json.Nodes;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;
using PoisonAudit.Core.Wire;
using PoisonAudit.Site.Masking;
using PoisonAudit.Site.Protocol;
using PoisonAudit.Site.Totals;

namespace PoisonAudit.Server.Tests.Federation.Masked;

/// <summary>One query over the network's rows, and its total.</summary>
internal sealed record Total(SumQuery Query, double[] Sums);

/// <summary>All that the coordinator of one masked audit can read, rebuilt from the recorded traffic.</summary>
internal sealed class CoordinatorView
{
    public CoordinatorView(TestNetwork network, string job)
    {
        var asked = network.Sites
            .SelectMany(site => site.Sent
                .Where(entry => (string?)entry.Question["audit"] == job && (string?)entry.Question["step"] == Steps.Total)
                .Select(entry => (Body: entry.Question["body"]!.ToJsonString(), Reply: (string?)entry.Answer["reply"]))
                .Distinct())
            .GroupBy(entry => entry.Body, entry => Convert.FromBase64String(entry.Reply!))
            .Where(replies => replies.Count() == network.Sites.Count);
        List<(Preprocessing Under, Total Total)> sums = [];
        foreach (var replies in asked)
        {
            var question = new RawJson(System.Text.Encoding.UTF8.GetBytes(replies.Key)).Read<TotalQuestion>();
            var words = Masks.Total([.. replies], question.WordBytes)!;
            object total = question switch
            {
                VectorQuestion vectors => vectors.Read(words),
                CensusQuestion census => census.Read(words),
                MomentsQuestion moments => moments.Read(words),
                _ => ((LabelsQuestion)question).Read(words) ?? [],
            };
            Read.Add(System.Text.Encoding.UTF8.GetString(ShardWire.WriteReply(total)));
            Vectors.AddRange(total as double[][] ?? []);
            if (question is SumsQuestion { Request: var request })
            {
                sums.AddRange(request.Queries.Zip(
                    (double[][])total, (query, own) => (request.Preprocessing, new Total(query, own))));
            }
        }

        Preprocessing = sums[^1].Under;
        Totals = [.. sums.Where(entry => entry.Under.Equals(Preprocessing)).Select(entry => entry.Total)];
    }

    /// <summary>Each total as text.</summary>
    public List<string> Read { get; } = [];

    public List<double[]> Vectors { get; } = [];

    /// <summary>That of the models.</summary>
    public Preprocessing Preprocessing { get; }

    /// <summary>The sums under it.</summary>
    public List<Total> Totals { get; }

    public Eavesdropper Eavesdropper(List<Patient> patients) =>
        new(patients, JsonNode.Parse(ShardWire.WriteReply(Preprocessing.Features))!.AsArray(), Vectors);
}

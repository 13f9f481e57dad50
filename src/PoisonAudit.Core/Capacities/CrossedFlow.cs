namespace PoisonAudit.Core.Capacities;

/// <summary>
/// The best sets under two nested chains of capacities, as a min-cost flow. A unit of flow runs from the source down
/// the first chain's groups, across one candidate, and up the second chain's groups to the sink. Each shortest
/// augmenting path turns a best set of k records into a best set of k + 1, so one run gives every size.
/// Candidates with the same two ends share one arc and are taken best first, which keeps the graph small.
/// </summary>
internal sealed class CrossedFlow
{
    private const int Source = 0;
    private const int Sink = 1;

    private readonly List<List<Arc>> arcsAt = [[], []];
    private readonly Dictionary<(int Quota, string Label), int> nodes = [];
    private readonly Dictionary<(int From, int To), Arc> cells = [];
    private readonly Limits limits;
    private readonly Tally room;
    private readonly double largestGain;

    /// <summary>The network of a shortlist, which is sorted and already respects the profile capacity.</summary>
    public CrossedFlow(Ranked[] shortlist, Limits limits, Candidate[] held)
    {
        (this.limits, room, largestGain) = (limits, new Tally(limits, held), shortlist[0].Gain);
        foreach (var record in shortlist.Where(record => record.Gain > double.NegativeInfinity))
        {
            var ends = (
                From: Descend(record, 0, limits.Nested, Source),
                To: Descend(record, limits.Nested, limits.Quotas.Length, Sink));
            if (!cells.TryGetValue(ends, out var cell))
            {
                cell = Connect(new Arc(ends.From, ends.To) { Records = [] });
                cells[ends] = cell;
            }

            cell.Records!.Add(record);
            cell.Capacity++;
        }
    }

    public BestSets Solve(int count)
    {
        List<double> totals = [0];
        List<(Arc Cell, int Change)[]> steps = [];
        double[] potential = new double[arcsAt.Count];
        while (steps.Count < count && ShortestPath(potential) is { } path)
        {
            double total = totals[^1];
            foreach (var (arc, change) in path)
            {
                total += arc.Records is null ? 0 : change * arc.Records[change > 0 ? arc.Flow : arc.Flow - 1].Gain;
                arc.Flow += change;
            }

            totals.Add(total);
            steps.Add([.. path.Where(step => step.Arc.Records is not null)]);
        }

        return new BestSets([.. totals], size =>
        [
            .. steps.Take(size).SelectMany(step => step)
                .GroupBy(step => step.Cell, step => step.Change)
                .SelectMany(changes => changes.Key.Records!.Take(changes.Sum()))
                .Order(),
        ]);
    }

    /// <summary>The node of the record's innermost group in one chain, adding the chain's arcs as needed.</summary>
    private int Descend(Ranked record, int innermost, int end, int root)
    {
        int outer = root;
        for (int quota = end - 1; quota >= innermost; quota--)
        {
            string label = record.Candidate.Sources[limits.Quotas[quota].Source]
                ?? throw new InvalidOperationException("Crossed capacities need every source's label.");
            if (!nodes.TryGetValue((quota, label), out int node))
            {
                node = arcsAt.Count;
                nodes[(quota, label)] = node;
                arcsAt.Add([]);
                var arc = Connect(root == Source ? new Arc(outer, node) : new Arc(node, outer));
                arc.Capacity = room.GroupsOf(record.Candidate.Sources)[quota].Room;
            }

            outer = node;
        }

        return outer;
    }

    private Arc Connect(Arc arc)
    {
        arcsAt[arc.From].Add(arc);
        arcsAt[arc.To].Add(arc);
        return arc;
    }

    /// <summary>
    /// Dijkstra's search on costs that the potentials keep non-negative. It updates them for the next one.
    /// </summary>
    private List<(Arc Arc, int Change)>? ShortestPath(double[] potential)
    {
        double[] distance = new double[arcsAt.Count];
        Array.Fill(distance, double.PositiveInfinity);
        var reachedBy = new Arc[arcsAt.Count];
        var queue = new PriorityQueue<int, double>();
        distance[Source] = 0;
        queue.Enqueue(Source, 0);
        while (queue.TryDequeue(out int node, out double here) && node != Sink)
        {
            if (here > distance[node])
            {
                continue;
            }

            foreach (var arc in arcsAt[node])
            {
                bool forward = arc.From == node;
                if (forward ? arc.Flow >= arc.Capacity : arc.Flow == 0)
                {
                    continue;
                }

                // Every path crosses one more candidate forward than back, so the offset changes no comparison.
                int next = forward ? arc.To : arc.From;
                double cost = arc.Records is null ? 0
                    : forward ? largestGain - arc.Records[arc.Flow].Gain
                    : arc.Records[arc.Flow - 1].Gain - largestGain;
                double there = here + Math.Max(0, cost + potential[node] - potential[next]);
                if (there < distance[next])
                {
                    reachedBy[next] = arc;
                    queue.Enqueue(next, distance[next] = there);
                }
            }
        }

        if (reachedBy[Sink] is null)
        {
            return null;
        }

        for (int node = 0; node < potential.Length; node++)
        {
            potential[node] += Math.Min(distance[node], distance[Sink]);
        }

        List<(Arc, int)> path = [];
        for (int node = Sink; node != Source;)
        {
            var arc = reachedBy[node];
            path.Add((arc, arc.To == node ? 1 : -1));
            node = arc.To == node ? arc.From : arc.To;
        }

        return path;
    }

    private sealed class Arc(int from, int to)
    {
        public int From => from;

        public int To => to;

        /// <summary>The candidates that this arc stands for, best first; null for a group's capacity.</summary>
        public List<Ranked>? Records { get; init; }

        public int Capacity { get; set; }

        public int Flow { get; set; }
    }
}

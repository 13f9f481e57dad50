using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Attacks;

/// <summary>
/// One start's local search. A ranking at the reference fit piles records onto one weak spot, and the refit absorbs
/// them, so every step ranks again at the poisoned fit. A change is kept only when a full refit confirms it.
/// </summary>
internal sealed class Climb(Reference reference, SearchStart start)
{
    private const int MostGrowthSteps = 24;
    private const int MostIdleKicks = 12;

    /// <summary>Candidates that leave no estimate when they are appended. They are not tried again.</summary>
    private readonly HashSet<long> unfitted = [];

    private int effortLeft = start.Effort;
    private ulong random = DrawKeys.Mix((ulong)start.Stream);
    private State best = new([], reference.Fit, 0) { Linearisation = reference.Linearisation };

    /// <summary>
    /// How many newcomers to refit for one vacancy. Influence misranks most in small samples, where refits are cheap.
    /// </summary>
    private int Breadth => start.Exhaustive
        ? (int)reference.Candidates
        : Math.Clamp(start.Effort / 12 / start.Budget, 1, 16) + start.FreeRivals;

    public async Task<Found> RunAsync()
    {
        var empty = best;
        var state = start.Seed.Length == 0 ? empty : await RefitAsync(empty, start.Seed) ?? empty;
        state = await ImproveAsync(await ResizeAsync(state));
        int idleKicks = 0;
        while (idleKicks < MostIdleKicks && effortLeft > 0 && state.Records.Length > 0)
        {
            var trial = await ImproveAsync(await KickAsync(state));
            (state, idleKicks) = Beats(trial, state) ? (trial, 0) : (state, idleKicks + 1);
        }

        return new Found(best.Records, best.Movement) { Unfitted = [.. unfitted.Order()] };
    }

    /// <summary>Grows or trims the set to the budget in batches, ranking again after each.</summary>
    private async ValueTask<State> ResizeAsync(State state)
    {
        int steps = start.Exhaustive ? start.Budget : Math.Clamp(start.Effort / 4, 1, MostGrowthSteps);
        long span = Math.Max(start.Budget, state.Records.Length - start.Budget);
        int batch = (int)Math.Max(1, (span + steps - 1) / steps);
        while (state.Records.Length > start.Budget)
        {
            int surplus = Math.Min(batch, state.Records.Length - start.Budget);
            state = await RefitAsync(state, (await WeakestFirstAsync(state))[surplus..]) ?? best;
        }

        while (state.Records.Length < start.Budget
            && await AddAsync(state, Math.Min(batch, start.Budget - state.Records.Length), []) is { } larger)
        {
            state = larger;
        }

        return state;
    }

    /// <summary>
    /// Swaps batches of the weakest members for newcomers, then ever smaller batches, then each member alone.
    /// </summary>
    private async ValueTask<State> ImproveAsync(State state)
    {
        int batch = start.Exhaustive ? 1 : Math.Max(1, state.Records.Length / 8), first = 0;
        while (effortLeft > 0 && first < state.Records.Length)
        {
            var members = await WeakestFirstAsync(state);
            int end = Math.Min(members.Length, first + batch);
            var fewer = await RefitAsync(state, [.. members[..first], .. members[end..]]) ?? state;
            var trial = fewer == state ? null : await AddAsync(fewer, end - first, members[first..end]);
            trial = trial is null || Beats(fewer, trial) ? fewer : trial;
            if (Beats(trial, state))
            {
                (state, first) = (trial, 0);
            }
            else if (batch > 1 && end >= 2 * batch)
            {
                (batch, first) = (batch / 2, 0);
            }
            else
            {
                first = end;
            }
        }

        return state;
    }

    /// <summary>Replaces a random few members by random strong candidates, to leave a local optimum.</summary>
    private async ValueTask<State> KickAsync(State state)
    {
        List<Candidate> kept = [.. await WeakestFirstAsync(state)];
        int count = 1 + Next(Math.Min(kept.Count, 4));
        for (int removed = 0; removed < count; removed++)
        {
            kept.RemoveAt(Next(kept.Count));
        }

        if (await RefitAsync(state, [.. kept]) is not { } fewer)
        {
            return state;
        }

        var pool = await NewcomersAsync(fewer, 4 * Breadth, singly: true);
        var kicked = pool.Length == 0 ? null : await RefitAsync(fewer, [.. kept, pool[Next(pool.Length)].Candidate]);
        return await ResizeAsync(kicked ?? fewer);
    }

    /// <summary>The set with up to so many more records, or null if none fit but those that just left it.</summary>
    private async ValueTask<State?> AddAsync(State state, int count, Candidate[] departed)
    {
        if (count > 1)
        {
            var batch = Array.ConvertAll(await NewcomersAsync(state, count, singly: false), record => record.Candidate);
            if (batch.Select(record => record.Id).ToHashSet().IsSubsetOf(departed.Select(record => record.Id)))
            {
                return null;
            }

            // A batch that leaves no estimate gives way to single records, which shows who is to blame.
            if (await RefitAsync(state, [.. state.Records, .. batch]) is { } larger)
            {
                return larger;
            }
        }

        // Equal gains are nearly always duplicate records, and one refit speaks for them all.
        Candidate[] rivals =
        [
            .. (await NewcomersAsync(state, (2 * Breadth) + 1, singly: true))
                .Where(record => departed.Length == 0 || record.Candidate.Id != departed[0].Id)
                .DistinctBy(record => record.Gain)
                .Take(Breadth)
                .Select(record => record.Candidate),
        ];
        var trials = await RefitAllAsync(state, Array.ConvertAll(rivals, rival => (Candidate[])[.. state.Records, rival]));
        unfitted.UnionWith(rivals.Where((_, index) => trials[index] is null).Select(rival => rival.Id));
        var leader = trials.OfType<State>()
            .Aggregate((State?)null, (held, next) => held is null || Beats(next, held) ? next : held);
        return leader is null && rivals.Length > 0 && effortLeft > 0 ? await AddAsync(state, 1, departed) : leader;
    }

    private async ValueTask<Ranked[]> NewcomersAsync(State state, int count, bool singly)
    {
        effortLeft--;
        var query = new TopQuery(await InfluenceAsync(state), start.Limits, count + unfitted.Count)
        {
            Held = state.Records,
            Singly = singly,
        };
        var ranked = (await reference.TopAsync(query))[0].Set(query.Count);
        return [.. ranked.Where(record => !unfitted.Contains(record.Candidate.Id)).Take(count)];
    }

    /// <summary>
    /// The members by ascending influence. Under quotas a strong member may still have a better replacement from its own
    /// source, so those that a fresh ranking would not choose again come first.
    /// </summary>
    private async ValueTask<Candidate[]> WeakestFirstAsync(State state)
    {
        if (state.WeakestFirst is null)
        {
            var influence = await InfluenceAsync(state);
            var query = new ValuesQuery(influence, Edit.Of(state.Records).Candidates);
            double[] gains = (await reference.ValuesAsync(query))[0];
            Ranked[] strongest = start.Limits.Quotas.Length == 0
                ? []
                : (await reference.TopAsync(new TopQuery(influence, start.Limits, gains.Length)))[0].Set(gains.Length);
            HashSet<long> chosenAgain = [.. Edit.Of(strongest).Candidates];
            state.WeakestFirst =
            [
                .. state.Records.Zip(gains)
                    .OrderBy(member => chosenAgain.Contains(member.First.Id))
                    .ThenBy(member => member.Second)
                    .Select(member => member.First),
            ];
        }

        return state.WeakestFirst;
    }

    private async ValueTask<Gains> InfluenceAsync(State state) =>
        reference.TotalInfluence(start.Goal.Direction, await LineariseAsync(state));

    /// <summary>A fit whose Hessian is singular borrows the reference's derivatives, which only guide the search.</summary>
    private async ValueTask<Linearisation> LineariseAsync(State state) =>
        state.Linearisation ??= await reference.Fitter.LineariseAsync(state.Fit) ?? reference.Derivatives;

    private async ValueTask<State?> RefitAsync(State near, Candidate[] set) => (await RefitAllAsync(near, [set]))[0];

    /// <summary>Refits each set, starting from a nearby fit, and remembers the best one within the budget.</summary>
    private async ValueTask<State?[]> RefitAllAsync(State near, Candidate[][] sets)
    {
        effortLeft -= sets.Length - Math.Clamp(sets.Length - 1, 0, start.FreeRivals);
        var fits = await reference.RefitAsync(Array.ConvertAll(sets, Edit.Of), await LineariseAsync(near));
        double?[] movements = await Movements.OfAsync(reference, fits, start.Goal.Direction, start.Goal.Decision);
        var states = new State?[sets.Length];
        for (int index = 0; index < sets.Length; index++)
        {
            if (movements[index] is { } movement)
            {
                var state = new State(sets[index], fits[index]!, movement);
                best = sets[index].Length <= start.Budget && Beats(state, best) ? state : best;
                states[index] = state;
            }
        }

        return states;
    }

    /// <summary>Smaller differences are rounding. Acting on them would let the split into shards steer the search.</summary>
    private bool Beats(State challenger, State holder) => challenger.Movement > holder.Movement + reference.Tolerance;

    private int Next(int bound)
    {
        random = DrawKeys.Mix(random);
        return (int)(random % (ulong)bound);
    }

    private sealed class State(Candidate[] records, Fit fit, double movement)
    {
        public Candidate[] Records => records;

        public Fit Fit => fit;

        public double Movement => movement;

        public Linearisation? Linearisation { get; set; }

        public Candidate[]? WeakestFirst { get; set; }
    }
}

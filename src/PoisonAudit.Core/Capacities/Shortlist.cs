using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using PoisonAudit.Core.Numerics;

namespace PoisonAudit.Core.Capacities;

/// <summary>
/// The paper's capacity scan, over a stream of candidates in any order, in memory that grows with the budget alone.
/// <para>
/// Under nested capacities, a candidate that the scan of a subset rejects is rejected by the scan of the whole: some
/// group of its is filled by better candidates. So we scan a buffer whenever it fills, keep the accepted order, and
/// from then on ignore whatever is no better than the record that filled its group. For the same reason the lists of
/// several shards merge exactly.
/// </para>
/// <para>
/// Under crossed capacities only candidates with the same sources can stand in for each other. We keep each such
/// cell's own accepted order, and leave the choice among cells to <see cref="CrossedFlow"/>.
/// </para>
/// </summary>
internal sealed class Shortlist
{
    private const int SmallestBatch = 48;

    private readonly Scan scan;
    private readonly int count;
    private readonly bool crossed;
    private readonly HashSet<long> heldIds = [];
    private readonly Tally tally;
    private readonly Tally heldAlone;
    private readonly double[] cellFloors;
    private readonly List<Cell> cells = [];

    /// <summary>For each of the caller's cells, one more than its place among those that were offered.</summary>
    private readonly int[] cellPlaces;

    private readonly List<Entry> offered = [];
    private List<Entry> accepted = [];
    private List<Entry> spare = [];
    private int scans = 1;
    private long floorId = long.MaxValue;

    /// <summary>A list for candidates from so many cells: distinct combinations of sources, each with one array.</summary>
    public Shortlist(Scan scan, int cells)
    {
        (this.scan, count, crossed) = (scan, scan.Wanted, scan.IsCrossed);
        var (limits, held) = (scan.Limits, scan.Held);
        foreach (var record in held)
        {
            heldIds.Add(record.Id);
        }

        tally = new Tally(crossed ? Limits.None with { Profile = limits.Profile } : limits, []);
        heldAlone = new Tally(limits, held);
        (cellFloors, cellPlaces) = (new double[cells], new int[cells]);
        Lanes.Fill(cellFloors, double.NegativeInfinity);
        Floor = count == 0 ? double.PositiveInfinity : double.NegativeInfinity;
    }

    /// <summary>No candidate with a smaller gain can be accepted any more.</summary>
    public double Floor { get; private set; }

    /// <summary>The list of the union of some parts, from each part's finished list.</summary>
    public static Ranked[] Merge(Scan scan, IEnumerable<Ranked[]> parts)
    {
        var list = new Shortlist(scan, 0);
        Dictionary<string?[], int> places = new(ReferenceEqualityComparer.Instance);
        foreach (var part in parts)
        {
            foreach (var ((id, profile, sources), gain) in part)
            {
                if (!places.TryGetValue(sources, out int place))
                {
                    place = list.AddCell(sources);
                    places[sources] = place;
                }

                list.offered.Add(new(gain, id, profile, place));
            }
        }

        return list.Finish();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Excludes(double gain, int cell) => gain < Floor || gain < cellFloors[cell];

    public void Offer(in Ranked record, int cell)
    {
        var ((id, profile, sources), gain) = record;
        if (cellPlaces[cell] == 0)
        {
            cellPlaces[cell] = AddCell(sources) + 1;
        }

        var own = cells[cellPlaces[cell] - 1];
        if (own.FloorScan != scans)
        {
            (cellFloors[cell], own.FloorScan) = (FloorOf(own), scans);
        }

        if (own.HeldRoom <= 0 || gain < cellFloors[cell] || (gain == Floor && id > floorId)
            || heldIds.Contains(id) || !heldAlone.ProfileFits(profile))
        {
            return;
        }

        // A scan starts from the held records and the accepted ones, so a batch that long pays for it.
        offered.Add(new(gain, id, profile, cellPlaces[cell] - 1));
        if (offered.Count >= Math.Max(SmallestBatch, accepted.Count + (scan.Singly ? 0 : heldIds.Count)))
        {
            ScanBuffer();
        }
    }

    public Ranked[] Finish()
    {
        ScanBuffer();
        var records = new Ranked[accepted.Count];
        for (int index = 0; index < records.Length; index++)
        {
            var (gain, id, profile, cell) = accepted[index];
            records[index] = new(new(id, profile, cells[cell].Sources), gain);
        }

        return records;
    }

    private int AddCell(string?[] sources)
    {
        cells.Add(new(sources, tally.GroupsOf(sources), heldAlone.Room(heldAlone.GroupsOf(sources))));
        return cells.Count - 1;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double FloorOf(Cell cell)
    {
        double floor = cell.HeldRoom <= 0 ? double.PositiveInfinity : cell.Floor;
        foreach (var group in cell.Groups)
        {
            floor = Math.Max(floor, group.Floor);
        }

        return floor;
    }

    private void ScanBuffer()
    {
        Span<Entry> old = CollectionsMarshal.AsSpan(accepted), fresh = CollectionsMarshal.AsSpan(offered);
        CollectionsMarshal.SetCount(spare, old.Length + fresh.Length);
        var kept = CollectionsMarshal.AsSpan(spare);
        fresh.Sort();
        tally.Reset(scan.Singly ? [] : scan.Held);
        int length = 0;
        for (int i = 0, j = 0; i + j < kept.Length && (crossed || length < count);)
        {
            bool oldIsNext = j == fresh.Length || (i < old.Length && old[i].CompareTo(fresh[j]) < 0);
            var next = oldIsNext ? old[i++] : fresh[j++];
            if (scan.Singly || (crossed ? AcceptInCell(next) : AcceptInGroups(next)))
            {
                kept[length++] = next;
            }
        }

        CollectionsMarshal.SetCount(spare, length);
        (accepted, spare) = (spare, accepted);
        offered.Clear();
        scans++;
        if (!crossed && count > 0 && length == count)
        {
            (Floor, floorId) = (accepted[^1].Gain, accepted[^1].Id);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool AcceptInGroups(in Entry entry)
    {
        var chain = cells[entry.Cell].Groups;
        if (!tally.TryAdd(entry.Profile, chain))
        {
            return false;
        }

        foreach (var group in chain)
        {
            group.Floor = group.Room == 0 ? entry.Gain : group.Floor;
        }

        return true;
    }

    private bool AcceptInCell(in Entry entry)
    {
        var cell = cells[entry.Cell];
        if (cell.RoomScan != scans)
        {
            (cell.Room, cell.RoomScan) = (Math.Min(count, cell.HeldRoom), scans);
        }

        if (cell.Room <= 0 || !tally.TryAdd(entry.Profile, cell.Groups))
        {
            return false;
        }

        cell.Room--;
        if (cell.Room == 0)
        {
            cell.Floor = entry.Gain;
        }

        return true;
    }

    /// <summary>A candidate without references, which would make every move in a sort call the collector.</summary>
    private readonly record struct Entry(double Gain, long Id, long Profile, int Cell) : IComparable<Entry>
    {
        /// <summary>The order of <see cref="Ranked"/>.</summary>
        public int CompareTo(Entry other) => Gain > other.Gain ? -1 : Gain < other.Gain ? 1 : Id.CompareTo(other.Id);
    }

    /// <summary>One combination of sources.</summary>
    private sealed class Cell(string?[] sources, Tally.Group[] groups, int heldRoom)
    {
        public string?[] Sources => sources;

        /// <summary>Empty under crossed capacities.</summary>
        public Tally.Group[] Groups => groups;

        /// <summary>How many records fit beside the held ones.</summary>
        public int HeldRoom => heldRoom;

        /// <summary>The scan after which its floor was last looked up.</summary>
        public int FloorScan { get; set; }

        /// <summary>Under crossed capacities: the gain of the record that filled it.</summary>
        public double Floor { get; set; } = double.NegativeInfinity;

        /// <summary>Under crossed capacities: the room that scan <see cref="RoomScan"/> has left.</summary>
        public int Room { get; set; }

        public int RoomScan { get; set; }
    }
}

using System.Buffers.Binary;
using System.Numerics;

namespace PoisonAudit.Grains.Embedded;

/// <summary>
/// Looks for damage in the log that a crash leaves beside the database. SQLite takes the first bad frame for the
/// log's end, and would drop every commit after it without a word. SQLite's wal.c describes the layout.
/// </summary>
internal static class WriteAheadLog
{
    private const int HeaderBytes = 32;
    private const int FrameHeaderBytes = 24;
    private const uint Magic = 0x377F0682;

    /// <summary>
    /// A crash or a full disk can spoil only the commit being written, since each is synced before the next begins.
    /// So a bad frame is damage if a whole commit follows on from the end of that one, or of a later one.
    /// </summary>
    public static bool IsDamaged(string path)
    {
        if (new FileInfo(path) is not { Exists: true, Length: > HeaderBytes })
        {
            return false;
        }

        using var log = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
        Span<byte> header = stackalloc byte[HeaderBytes];
        log.ReadExactly(header);
        var (magic, pageBytes) = (Word(header, 0), Word(header, 8));
        bool bigEndian = magic == Magic + 1;
        var previous = StoredChecksum(header[24..]);
        if ((magic & ~1u) != Magic || !BitOperations.IsPow2(pageBytes) || pageBytes is < 512 or > 65536
            || Checksum(header[..24], (0, 0), bigEndian) != previous)
        {
            return true;
        }

        Span<byte> frame = new byte[FrameHeaderBytes + pageBytes];
        bool broken = false, followsCommit = false;
        while (log.ReadAtLeast(frame, frame.Length, throwOnEndOfStream: false) == frame.Length)
        {
            // Frames from before the last checkpoint have other salts.
            bool current = frame[8..16].SequenceEqual(header[16..24]);
            bool commits = current && Word(frame, 4) != 0;
            var expected = Checksum(frame[FrameHeaderBytes..], Checksum(frame[..8], previous, bigEndian), bigEndian);
            previous = StoredChecksum(frame[16..]);
            bool sound = current && expected == previous;
            if (sound && commits && followsCommit)
            {
                return true;
            }

            broken |= !sound;
            followsCommit = broken && (commits || (sound && followsCommit));
        }

        return false;
    }

    private static uint Word(ReadOnlySpan<byte> bytes, int at, bool bigEndian = true) =>
        bigEndian
            ? BinaryPrimitives.ReadUInt32BigEndian(bytes[at..])
            : BinaryPrimitives.ReadUInt32LittleEndian(bytes[at..]);

    private static (uint, uint) StoredChecksum(ReadOnlySpan<byte> bytes) => (Word(bytes, 0), Word(bytes, 4));

    private static (uint, uint) Checksum(ReadOnlySpan<byte> bytes, (uint, uint) start, bool bigEndian)
    {
        var (first, second) = start;
        for (int at = 0; at < bytes.Length; at += 8)
        {
            first += Word(bytes, at, bigEndian) + second;
            second += Word(bytes, at + 4, bigEndian) + first;
        }

        return (first, second);
    }
}

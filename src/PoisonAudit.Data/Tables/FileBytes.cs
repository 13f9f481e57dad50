using System.IO.Compression;
using System.Security.Cryptography;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Data.Tables;

/// <summary>A file's bytes, which several readers may each go through from the start, at the same time.</summary>
/// <param name="open">Opens a new reader.</param>
/// <param name="storedLength">The size of the file as it is stored.</param>
/// <param name="mostExpanded">The most that it may hold once it is decompressed.</param>
internal sealed class FileBytes(Func<Stream> open, long storedLength, long mostExpanded)
{
    public long StoredLength => storedLength;

    public long MostExpanded => mostExpanded;

    public static long MostExpandedFrom(long storedLength, TableRequest request) => Math.Clamp(
        storedLength * InputLimits.Expansion,
        InputLimits.FreeExpansionBytes,
        request.Origin == Origin.Batch ? BatchLimits.DecompressedBytes : InputLimits.DecompressedBytes);

    public static FileBytes Of(Stream stream, TableRequest request)
    {
        var seekable = stream.CanSeek ? stream : Buffer(stream, request);
        var gate = new Lock();
        long length = seekable.Length;
        return new(() => new StreamView(seekable, gate, length), length, MostExpandedFrom(length, request));
    }

    public Stream Open() => open();

    public byte[] Head(int most)
    {
        using var stream = Open();
        byte[] head = new byte[most];
        return head[..stream.ReadAtLeast(head, most, throwOnEndOfStream: false)];
    }

    /// <summary>The SHA-256 of the bytes, in lower-case hexadecimal.</summary>
    public string Digest(CancellationToken cancellation)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        using var stream = Open();
        byte[] buffer = new byte[1 << 18];
        for (int read = stream.Read(buffer); read > 0; read = stream.Read(buffer))
        {
            cancellation.ThrowIfCancellationRequested();
            hash.AppendData(buffer, 0, read);
        }

        return Convert.ToHexStringLower(hash.GetHashAndReset());
    }

    /// <summary>The same file, read through a decoder.</summary>
    public FileBytes Through(Func<Stream, Stream> decode) => new(() => decode(Open()), storedLength, mostExpanded);

    public FileBytes Decompressed(TableRequest request) =>
        Through(stream => new GzipContent(stream, MostExpanded, request));

    public static string TooExpanded(long most) =>
        $"it decompresses to more than {Wording.Number(most >> 20)} MiB, the limit for a file of its size. "
        + "If that is right, give the table as plain CSV.";

    private static MemoryStream Buffer(Stream pipe, TableRequest request)
    {
        var memory = new MemoryStream();
        byte[] buffer = new byte[1 << 16];
        for (int read = pipe.Read(buffer); read > 0; read = pipe.Read(buffer))
        {
            request.Cancellation.ThrowIfCancellationRequested();
            if (memory.Length + read > InputLimits.PipedBytes)
            {
                throw request.Refusal($"a pipe may hold {InputLimits.PipedBytes >> 30} GiB at most. Save it as a file.");
            }

            memory.Write(buffer, 0, read);
        }

        return memory;
    }

    /// <summary>A position of its own in a stream that others read too.</summary>
    private sealed class StreamView(Stream shared, Lock gate, long length) : ReadOnlyStream
    {
        public override bool CanSeek => true;

        public override long Length => length;

        public override long Position { get; set; }

        public override int Read(Span<byte> buffer)
        {
            if (Position < 0 || Position >= length)
            {
                return 0;
            }

            lock (gate)
            {
                shared.Position = Position;
                int read = shared.Read(buffer[..(int)Math.Min(buffer.Length, length - Position)]);
                Position += read;
                return read;
            }
        }

        public override long Seek(long offset, SeekOrigin origin) =>
            Position = offset + (origin == SeekOrigin.Begin ? 0 : origin == SeekOrigin.Current ? Position : length);
    }

    /// <summary>Decompresses within a limit, and notices a file that was cut short, which GZipStream does not.</summary>
    private sealed class GzipContent(Stream packed, long most, TableRequest request) : ReadOnlyStream
    {
        private const string Damaged = "the gzip file is damaged or cut short. Copy or compress it again.";
        private readonly GZipStream gzip = new(new EndProbe(packed), CompressionMode.Decompress);
        private long total;

        public override int Read(Span<byte> buffer)
        {
            try
            {
                int read = gzip.Read(buffer);
                total += read;
                return total > most ? throw request.Refusal(TooExpanded(most))
                    : read == 0 && buffer.Length > 0 && ((EndProbe)gzip.BaseStream).Exhausted ? throw request.Refusal(Damaged)
                    : read;
            }
            catch (InvalidDataException)
            {
                throw request.Refusal(Damaged);
            }
        }

        protected override void Dispose(bool disposing)
        {
            gzip.Dispose();
            base.Dispose(disposing);
        }
    }

    /// <summary>
    /// Follows a gzip file with zeros. After a whole member GZipStream sees that no other follows, and stops. After a
    /// broken one it takes them for data, and either fails its checksum or reads on to their end.
    /// </summary>
    private sealed class EndProbe(Stream packed) : ReadOnlyStream
    {
        private bool padded;

        public bool Exhausted { get; private set; }

        public override int Read(Span<byte> buffer)
        {
            int read = packed.Read(buffer);
            if (read > 0 || padded)
            {
                Exhausted = read == 0;
                return read;
            }

            padded = true;
            buffer[..2].Clear();
            return 2;
        }
    }
}

using System.Text;
using static PoisonAudit.Data.Tables.FormatRule;

namespace PoisonAudit.Data.Stata;

/// <summary>Reads the tags, integers and strings of a Stata file. Anything out of place is invalid data.</summary>
/// <param name="file">The file.</param>
/// <param name="encoding">The encoding of its strings, when the spec gives one.</param>
internal sealed class StataBytes(Stream file, Encoding? encoding)
{
    public bool IsBigEndian { get; set; }

    public long Position
    {
        get => file.Position;
        set
        {
            Require(value >= 0 && value <= file.Length);
            file.Position = value;
        }
    }

    public long Remaining => file.Length - file.Position;

    /// <summary>Moves to a section, which must open with the tag.</summary>
    public void Seek(long offset, string tag)
    {
        Position = offset;
        Expect(tag);
    }

    public void Expect(string tag) => Require(Next(tag));

    /// <summary>Moves past the tag, if it comes next.</summary>
    public bool Next(string tag)
    {
        long start = file.Position;
        bool found = Remaining >= tag.Length && Encoding.ASCII.GetString(Take(tag.Length)) == tag;
        if (!found)
        {
            file.Position = start;
        }

        return found;
    }

    /// <summary>Allocates only for bytes that the file really has.</summary>
    public byte[] Take(long count)
    {
        Require(count >= 0 && count <= Math.Min(Remaining, Array.MaxLength));
        byte[] bytes = new byte[count];
        Fill(bytes);
        return bytes;
    }

    public void Fill(Span<byte> bytes) => file.ReadExactly(bytes);

    public long Unsigned(int width) => Unsigned(Take(width));

    public long Unsigned(ReadOnlySpan<byte> bytes)
    {
        long value = 0;
        for (int i = 0; i < bytes.Length; i++)
        {
            value = (value << 8) | bytes[IsBigEndian ? i : bytes.Length - 1 - i];
        }

        return value;
    }

    public string Text(int width) => Text(Take(width));

    /// <summary>The text up to the first zero. Releases up to 117 do not say their code page. Later ones use UTF-8.</summary>
    public string Text(ReadOnlySpan<byte> bytes)
    {
        bytes = bytes.IndexOf((byte)0) is >= 0 and var end ? bytes[..end] : bytes;
        return (encoding ?? TextEncodings.Lenient).GetString(bytes);
    }
}

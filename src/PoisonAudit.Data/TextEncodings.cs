using System.Text;

namespace PoisonAudit.Data;

/// <summary>The encodings in which people save text.</summary>
internal static class TextEncodings
{
    /// <summary>
    /// UTF-8, with any byte that does not fit read as windows-1252. That reads either, and a file pasted from both.
    /// </summary>
    public static Encoding Lenient { get; } =
        Encoding.GetEncoding("utf-8", EncoderFallback.ReplacementFallback, new WesternFallback());

    public static Encoding? Named(string name)
    {
        name = name.Trim().ToLowerInvariant().Replace('_', '-');
        if (name.StartsWith("cp", StringComparison.Ordinal) && ushort.TryParse(name.AsSpan(2), out ushort page))
        {
            return CodePagesEncodingProvider.Instance.GetEncoding(page);
        }

        return name switch
        {
            "utf-8" or "utf8" or "utf-8-sig" or "ascii" => Encoding.UTF8,
            "utf-16" or "utf16" or "utf-16le" or "utf-16-le" => Encoding.Unicode,
            "utf-16be" or "utf-16-be" => Encoding.BigEndianUnicode,
            "latin1" or "latin-1" or "iso-8859-1" => Encoding.Latin1,
            "mac-roman" or "macroman" => CodePagesEncodingProvider.Instance.GetEncoding("macintosh"),
            _ => CodePagesEncodingProvider.Instance.GetEncoding(name),
        };
    }

    public static string Unknown(string name) =>
        $"{Core.Specs.Wording.Quote(name)} is not an encoding. Give one such as utf-8 or windows-1252.";

    /// <summary>The encoding that a byte-order mark declares, or that the zero bytes of UTF-16 give away.</summary>
    public static (Encoding? Encoding, int MarkLength) Declared(ReadOnlySpan<byte> head) => head switch
    {
        [0xef, 0xbb, 0xbf, ..] => (Encoding.UTF8, 3),
        [0xff, 0xfe, 0, 0, ..] => (Encoding.UTF32, 4),
        [0, 0, 0xfe, 0xff, ..] => (new UTF32Encoding(bigEndian: true, byteOrderMark: false), 4),
        [0xff, 0xfe, ..] => (Encoding.Unicode, 2),
        [0xfe, 0xff, ..] => (Encoding.BigEndianUnicode, 2),
        [not 0, 0, not 0, 0, ..] => (Encoding.Unicode, 0),
        [0, not 0, 0, not 0, ..] => (Encoding.BigEndianUnicode, 0),
        _ => (null, 0),
    };

    public static string Decode(ReadOnlySpan<byte> bytes)
    {
        var (declared, markLength) = Declared(bytes);
        return (declared ?? Lenient).GetString(bytes[markLength..]);
    }

    private sealed class WesternFallback : DecoderFallback
    {
        public override int MaxCharCount => 4;

        public override DecoderFallbackBuffer CreateFallbackBuffer() => new Letters();

        private sealed class Letters : DecoderFallbackBuffer
        {
            private string letters = "";
            private int next;

            public override int Remaining => letters.Length - next;

            public override bool Fallback(byte[] bytesUnknown, int index)
            {
                letters = CodePagesEncodingProvider.Instance.GetEncoding(1252)!.GetString(bytesUnknown);
                next = 0;
                return true;
            }

            public override char GetNextChar() => Remaining > 0 ? letters[next++] : '\0';

            public override bool MovePrevious()
            {
                if (next == 0)
                {
                    return false;
                }

                next--;
                return true;
            }
        }
    }
}

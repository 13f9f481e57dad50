using PoisonAudit.Core;
using PoisonAudit.Core.Specs;
using YamlDotNet.Core;
using YamlDotNet.Core.Events;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Data.Yaml;

/// <summary>Builds nodes from YamlDotNet's events, within the limits on size, depth and aliases.</summary>
internal sealed class YamlTree
{
    private readonly Dictionary<string, YamlNode> anchors = [];
    private readonly Parser parser;
    private readonly Action<int, string> report;
    private readonly string name;
    private readonly bool numberLines;
    private int aliases;

    private YamlTree(string text, string name, bool numberLines, Action<int, string> report)
    {
        parser = new Parser(new StringReader(text));
        this.name = name;
        this.numberLines = numberLines;
        this.report = report;
    }

    /// <summary>The text's one document, or null when it is empty.</summary>
    /// <param name="text">The YAML.</param>
    /// <param name="name">What messages call it.</param>
    /// <param name="numberLines">False for the value of a flag, whose nodes have no line.</param>
    /// <param name="report">Takes the line and the message of each problem that does not stop the reading.</param>
    public static YamlNode? Parse(string text, string name, bool numberLines, Action<int, string> report)
    {
        if (text.Length > InputLimits.YamlBytes)
        {
            throw TooLarge(name);
        }

        text = YamlText.Repair(text);
        YamlText.CheckNesting(text, name);
        var tree = new YamlTree(text, name, numberLines, report);
        try
        {
            return tree.Document();
        }
        catch (YamlException error)
        {
            var (line, message) = YamlText.Explain(error, text);
            throw tree.Refusal(line, message);
        }
        catch (Exception error) when (error is InvalidOperationException or ArgumentException or OverflowException)
        {
            // YamlDotNet's scanner throws these too, without a position, for an unclosed bracket or a bad escape.
            throw tree.Refusal(
                (int)(tree.parser.Current?.End.Line ?? 1),
                "this is not valid YAML. Check that brackets and quotes are closed, here and just above.");
        }
    }

    public static InputException TooLarge(string name) =>
        new($"{name}: this is larger than {InputLimits.YamlBytes >> 20} MiB, the limit for YAML. Is it the right file?");

    private YamlNode? Document()
    {
        parser.Consume<StreamStart>();
        YamlNode? root = null;
        while (parser.TryConsume<DocumentStart>(out _))
        {
            var node = Node(0);
            if (node is not YamlScalar { IsNull: true })
            {
                root = root is null ? node : throw Refusal(node.Line, "a second document starts here. Remove the '---'.");
            }

            parser.Consume<DocumentEnd>();
        }

        return root;
    }

    private YamlNode Node(int depth)
    {
        var start = parser.Consume<ParsingEvent>();
        int line = numberLines ? (int)start.Start.Line : 0;
        if (depth > InputLimits.YamlDepth)
        {
            throw Refusal(line, YamlText.TooDeep);
        }

        var node = start switch
        {
            Scalar scalar => YamlText.Scalar(line, scalar),
            SequenceStart => Items(line, depth),
            MappingStart => Entries(line, depth),
            AnchorAlias alias => Aliased(line, alias.Value.Value),
            _ => throw Refusal(line, "this is not valid YAML. Check the indentation."),
        };
        if (start is NodeEvent { Anchor.IsEmpty: false } anchored)
        {
            anchors[anchored.Anchor.Value] = node;
        }

        return node;
    }

    private YamlNode Aliased(int line, string anchor) =>
        ++aliases > InputLimits.YamlAliases
            ? throw Refusal(line, $"there are more than {Number(InputLimits.YamlAliases)} aliases. Use fewer.")
            : anchors.GetValueOrDefault(anchor)
            ?? throw Refusal(line, $"{Quote("*" + anchor)} names no earlier anchor. If it is text, put it in quotes.");

    private YamlList Items(int line, int depth)
    {
        List<YamlNode> items = [];
        int size = 1;
        while (!parser.TryConsume<SequenceEnd>(out _))
        {
            items.Add(Node(depth + 1));
            size = Grown(size, items[^1]);
        }

        return new(line, items) { Size = size };
    }

    private YamlMap Entries(int line, int depth)
    {
        OrderedDictionary<string, YamlEntry> entries = [];
        List<YamlMap> merged = [];
        int size = 1;
        while (!parser.TryConsume<MappingEnd>(out _))
        {
            var key = Node(depth + 1);
            var value = Node(depth + 1);
            size = Grown(size, value);
            if (key is not YamlScalar scalar)
            {
                report(key.Line, "a key must be plain text. Put it in quotes.");
            }
            else if (scalar is { Text: "<<", IsQuoted: false } && Mergeable(value) is { } maps)
            {
                merged.AddRange(maps);
            }
            else if (!entries.TryAdd(scalar.Text, new(key.Line, value)))
            {
                string first = numberLines ? $", first on line {entries[scalar.Text].Line}" : "";
                report(key.Line, $"key {Quote(scalar.Text)} is given twice{first}. Keep one.");
            }
        }

        foreach (var map in merged)
        {
            foreach (var (key, entry) in map.Entries)
            {
                entries.TryAdd(key, entry);
            }
        }

        return new(line, entries) { Size = size };
    }

    private static IEnumerable<YamlMap>? Mergeable(YamlNode value) => value switch
    {
        YamlMap map => [map],
        YamlList list when list.Items.All(item => item is YamlMap) => list.Items.Cast<YamlMap>(),
        _ => null,
    };

    private int Grown(int size, YamlNode part) =>
        size + part.Size <= InputLimits.YamlValues
            ? size + part.Size
            : throw Refusal(part.Line, $"with its aliases expanded, this has more than {Number(InputLimits.YamlValues)} "
                + "values. Make it smaller.");

    private InputException Refusal(int line, string message) =>
        new(numberLines ? $"{name}, line {line}: {message}" : $"{name}: {message}");
}

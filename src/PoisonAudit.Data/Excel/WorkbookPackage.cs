using System.IO.Compression;
using System.Text;
using System.Xml;
using System.Xml.Linq;
using PoisonAudit.Data.Tables;

namespace PoisonAudit.Data.Excel;

/// <summary>
/// The parts of an .xlsx file. The standard lets them have any names, and finds them through relationships. The library
/// looks only where Excel puts them, so any other workbook is laid out again for it.
/// </summary>
internal sealed class WorkbookPackage : IDisposable
{
    private const string UsualWorkbook = "xl/workbook.xml";

    /// <summary>Each namespace of Strict Open XML, and the usual one that means the same.</summary>
    private static readonly (string Strict, string Usual)[] Namespaces =
    [
        ("http://purl.oclc.org/ooxml/spreadsheetml/main", "http://schemas.openxmlformats.org/spreadsheetml/2006/main"),
        ("http://purl.oclc.org/ooxml/officeDocument/relationships",
            "http://schemas.openxmlformats.org/officeDocument/2006/relationships"),
    ];

    private readonly ZipArchive archive;
    private readonly ILookup<string, ZipArchiveEntry> entries;
    private readonly string workbookPath;
    private readonly XElement workbook;
    private readonly Relationship[] parts;

    private WorkbookPackage(ZipArchive archive, ILookup<string, ZipArchiveEntry> entries, string workbookPath)
    {
        this.archive = archive;
        this.entries = entries;
        this.workbookPath = workbookPath;
        workbook = Load(entries, workbookPath) ?? throw new InvalidDataException();
        parts = Relationships(entries, workbookPath);
    }

    /// <summary>Whether its writer asks Excel to work out every formula on opening, and so may have saved none.</summary>
    public bool AsksForCalculation =>
        Named(workbook, "calcPr").Any(settings => settings.Attribute("fullCalcOnLoad")?.Value is "1" or "true");

    private bool IsUsual =>
        workbookPath == UsualWorkbook && workbook.Name.NamespaceName != Namespaces[0].Strict && parts.All(part =>
            part.Kind switch
            {
                "sharedStrings" or "styles" => part.Path == $"xl/{part.Kind}.xml",
                "worksheet" => part.Path == $"xl/{part.Target}" || part.Target.StartsWith("/xl/", StringComparison.Ordinal),
                _ => true,
            });

    /// <summary>The package, or null for a binary workbook. Any other archive is refused.</summary>
    public static WorkbookPackage? Open(FileBytes bytes, TableRequest request)
    {
        // The stream is a view of the file, and holds nothing that a refusal would have to release.
        var archive = new ZipArchive(bytes.Open());

        // ZipArchive never yields more of an entry than the length that it declares.
        if (archive.Entries.Sum(entry => (double)entry.Length) > bytes.MostExpanded)
        {
            throw request.Refusal(FileBytes.TooExpanded(bytes.MostExpanded));
        }

        var entries = archive.Entries.ToLookup(entry => entry.FullName.Replace('\\', '/'), StringComparer.OrdinalIgnoreCase);
        string path = Array.Find(Relationships(entries, ""), part => part.Kind == "officeDocument")?.Path ?? UsualWorkbook;
        if (path.EndsWith(".bin", StringComparison.OrdinalIgnoreCase))
        {
            return null;
        }

        return Load(entries, path)?.Name.LocalName == "workbook" ? new(archive, entries, path)
            : entries.Contains("content.xml")
                ? throw request.Refusal("this is an OpenDocument file. Save it as an Excel workbook or as CSV.")
                : throw request.Refusal("this is a zip archive, not an Excel workbook. Unpack it first.");
    }

    /// <summary>The workbook as the library can read it, or null when it already is.</summary>
    public Stream? LaidOutAgain()
    {
        if (IsUsual)
        {
            return null;
        }

        var file = new MemoryStream();
        using (var copy = new ZipArchive(file, ZipArchiveMode.Create, leaveOpen: true))
        {
            XNamespace space = "http://schemas.openxmlformats.org/package/2006/relationships";
            var relationships = new XElement(space + "Relationships");
            CopyPart(workbookPath, copy, UsualWorkbook);
            var wanted = parts.Where(part => part.Kind is "sharedStrings" or "styles" or "worksheet" or "chartsheet");
            foreach (var (index, part) in wanted.DistinctBy(part => part.Path.ToUpperInvariant()).Index())
            {
                string target = part.Kind is "sharedStrings" or "styles" ? $"{part.Kind}.xml" : $"worksheets/{index}.xml";
                CopyPart(part.Path, copy, $"xl/{target}");
                relationships.Add(new XElement(
                    space + "Relationship", new XAttribute("Id", part.Id), new XAttribute("Target", target)));
            }

            using var listing = copy.CreateEntry("xl/_rels/workbook.xml.rels").Open();
            relationships.Save(listing);
        }

        file.Position = 0;
        return file;
    }

    /// <summary>The XML of the sheet that has this name.</summary>
    public XmlReader OpenSheet(string name)
    {
        string id = Named(workbook, "sheet").First(sheet => sheet.Attribute("name")?.Value == name)
            .Attributes().First(attribute => attribute.Name.LocalName == "id").Value;
        return Xml(entries[parts.First(part => part.Id == id).Path].First());
    }

    public void Dispose() => archive.Dispose();

    private static XmlReader Xml(ZipArchiveEntry entry) => XmlReader.Create(entry.Open(), new() { CloseInput = true });

    private static XElement? Load(ILookup<string, ZipArchiveEntry> entries, string path)
    {
        using var xml = entries[path].Select(Xml).FirstOrDefault();
        return xml is null ? null : XElement.Load(xml);
    }

    private static IEnumerable<XElement> Named(XElement root, string name) =>
        root.Descendants().Where(element => element.Name.LocalName == name);

    /// <summary>What a part, or the package if its path is empty, refers to.</summary>
    private static Relationship[] Relationships(ILookup<string, ZipArchiveEntry> entries, string path)
    {
        string folder = path[..(path.LastIndexOf('/') + 1)];
        var listing = Load(entries, $"{folder}_rels/{path[folder.Length..]}.rels");
        return
        [
            .. from element in listing?.Elements() ?? []
               where element.Attribute("TargetMode")?.Value != "External"
               let target = element.Attribute("Target")?.Value ?? ""
               let type = element.Attribute("Type")?.Value ?? ""
               let kind = type[(type.LastIndexOf('/') + 1)..]
               select new Relationship(element.Attribute("Id")?.Value ?? "", kind, target, Resolve(folder, target)),
        ];
    }

    /// <summary>A target is a URI that is relative to its part's folder.</summary>
    private static string Resolve(string folder, string target) =>
        Uri.UnescapeDataString(new Uri(new Uri($"package://root/{folder}"), target).AbsolutePath[1..]);

    /// <summary>A part declares its namespaces in its first element, so only its first bytes need to change.</summary>
    private void CopyPart(string path, ZipArchive copy, string newPath)
    {
        if (entries[path].FirstOrDefault() is not { } entry)
        {
            return;
        }

        using var source = entry.Open();
        using var target = copy.CreateEntry(newPath, CompressionLevel.Fastest).Open();
        byte[] head = new byte[8192];
        string text = Encoding.Latin1.GetString(head, 0, source.ReadAtLeast(head, head.Length, throwOnEndOfStream: false));
        foreach (var (strict, usual) in Namespaces)
        {
            text = text.Replace($"=\"{strict}\"", $"=\"{usual}\"", StringComparison.Ordinal);
        }

        target.Write(Encoding.Latin1.GetBytes(text));
        source.CopyTo(target);
    }

    private sealed record Relationship(string Id, string Kind, string Target, string Path);
}

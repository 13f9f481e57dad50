namespace PoisonAudit.Tests;

/// <summary>Things that some tests need beyond the SDK. When one is absent the test skips, or fails in CI.</summary>
internal static class Prerequisites
{
    public static string Checkout { get; } = FindCheckout();

    /// <summary>A file or folder of the public data, specs and expected values in <c>../shared</c>.</summary>
    public static string Shared(string relativePath)
    {
        // The folder is no part of a clone, so even CI may lack it. `.ci/run` counts the skips with this reason.
        string folder = Path.GetFullPath(Path.Combine(Checkout, "..", "shared"));
        Assert.SkipUnless(Directory.Exists(folder), "There is no ../shared folder");
        string path = Path.GetFullPath(Path.Combine(folder, relativePath));
        Require(Path.Exists(path), $"../shared/{relativePath} is absent");
        return path;
    }

    /// <summary>The full path of a program on the PATH, such as chromium or azurite.</summary>
    public static string Program(string name)
    {
        string? path = (Environment.GetEnvironmentVariable("PATH") ?? "")
            .Split(Path.PathSeparator, StringSplitOptions.RemoveEmptyEntries)
            .Select(folder => Path.Combine(folder, name))
            .FirstOrDefault(File.Exists);
        Require(path is not null, $"{name} is not on the PATH");
        return path!;
    }

    public static void Require(bool present, string reason)
    {
        if (Environment.GetEnvironmentVariable("CI") == "true")
        {
            Assert.True(present, $"CI may not skip a test, but {reason}.");
        }

        Assert.SkipUnless(present, reason);
    }

    private static string FindCheckout()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Combine(folder.FullName, "PoisonAudit.sln")))
        {
            folder = folder.Parent ?? throw new InvalidOperationException("The tests must run inside the checkout.");
        }

        return folder.FullName;
    }
}

using System.CommandLine;
using System.Text.Json;
using PoisonAudit.Cli.Terminal;
using PoisonAudit.Reports;
using PoisonAudit.Reports.Terminal;
using PoisonAudit.Reports.Text;

namespace PoisonAudit.Cli.Remote;

internal static class JobCommands
{
    public static Command Create() =>
        new("job", "Follow, fetch, cancel and delete a server's jobs.") { List(), Status(), Fetch(), Cancel(), Delete() };

    private static Command List()
    {
        var limit = new Option<int>("--limit") { Description = "How many, up to 200.", DefaultValueFactory = _ => 50 };
        var after = new Option<string>("--after") { Description = "Go on from where an earlier list stopped." };
        var search = new Option<string>("--search")
        {
            HelpName = "WORDS",
            Description = "Only jobs with all these in their id, kind, state, title, owner, file or verdict.",
        };
        return new Command("list", "List jobs, newest first.") { limit, after, search }.Showing<Listed>(
            (client, parsed, token) => client.PageAsync(
                parsed,
                "v1/jobs",
                [("limit", parsed.GetValue(limit)), ("after", parsed.GetValue(after)), ("search", parsed.GetValue(search))],
                token),
            listed => listed.Jobs.Select(Row).Prepend(["ID", "CREATED", "KIND", "STATE", "TITLE", "OWNER", "FILE"]));
    }

    private static Command Status() => OneJob("status", "Show a job's state and progress.", HttpMethod.Get, "");

    private static Command Cancel() => OneJob("cancel", "Cancel a job, unless it has ended.", HttpMethod.Post, "/cancel");

    private static Command Fetch()
    {
        var id = Id();
        var folder =
            new Option<string>("--out") { Description = "Default: a folder named after the job.", HelpName = "DIR" };
        return new Command("fetch", "Wait for a job, write its results, and print its verdict.") { id, folder }.Calling(
            async (client, parsed, token) =>
            {
                string job = parsed.GetRequiredValue(id), target = parsed.GetValue(folder) ?? job;
                await client.GetAsync<RemoteJob>(RemoteJob.PathOf(job), token);
                var output = new OutputFolder(target);
                IReadOnlyList<OutputFile> files;
                using (var progress = new ProgressLine())
                {
                    files = await client.FetchAsync(job, only: null, progress, token);
                }

                output.Write(files);
                if (JobVerdict.In(files) is { } verdict)
                {
                    var page = new TerminalPage(TerminalPage.StylesOutput());
                    page.Heading(verdict.Headline);
                    page.Add(new Paragraph(string.Join(' ', verdict.Details)));
                    page.Add(new Note(verdict.Scope));
                    await parsed.InvocationConfiguration.Output.WriteAsync(page.ToString());
                }

                await parsed.InvocationConfiguration.Error.WriteLineAsync($"Wrote the results to {target}");
            });
    }

    private static Command Delete()
    {
        var id = Id();
        return new Command("delete", "Delete a job that has ended, with its results.") { id }.Calling(
            (client, parsed, token) => client.DeleteAsync(RemoteJob.PathOf(parsed.GetRequiredValue(id)), token));
    }

    private static Command OneJob(string name, string description, HttpMethod method, string suffix)
    {
        var id = Id();
        return new Command(name, description) { id }.Showing<RemoteJob>(
            (client, parsed, token) =>
                client.CallAsync<JsonElement>(method, RemoteJob.PathOf(parsed.GetRequiredValue(id)) + suffix, null, token),
            job =>
            [
                ["Job", $"{job.Id} ({job.Kind}: {job.Title})"],
                ["Created", RemoteCommands.Stamp(job.Created)],
                ["Owner", job.OwnerName ?? job.Owner],
                ["State", State(job)],
                .. new[] { job.File }.OfType<string>().Select(file => new[] { "Table", file }),
                .. new[] { job.Verdict }.OfType<string>().Select(verdict => new[] { "Verdict", verdict }),
                .. (job.Error?.Problems ?? []).Select(problem => new[] { "Problem", problem }),
                .. job.Files.Select(file => new[] { "File", file }),
            ]);
    }

    private static string[] Row(RemoteJob job) =>
    [
        job.Id, RemoteCommands.Stamp(job.Created), job.Kind, State(job), job.Title, job.OwnerName ?? job.Owner,
        job.File ?? "-",
    ];

    private static Argument<string> Id() => new("ID") { Description = "From `job list`." };

    private static string State(RemoteJob job) => job.Progress switch
    {
        null => job.State,
        { Total: 0 } progress => $"{job.State}: {progress.Stage}",
        var progress => $"{job.State}: {progress.Stage} {progress.Done}/{progress.Total}",
    };

    private sealed record Listed(RemoteJob[] Jobs);
}

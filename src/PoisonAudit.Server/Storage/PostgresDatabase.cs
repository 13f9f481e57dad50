using System.Data.Common;
using Microsoft.Extensions.DependencyInjection;
using Npgsql;
using Orleans.Providers;
using Orleans.Runtime.Hosting;
using Orleans.Storage;
using PoisonAudit.Core;
using PoisonAudit.Grains.Embedded;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Reports.Html;

namespace PoisonAudit.Server.Storage;

/// <summary>A PostgreSQL database, in which each cluster has the schema of its name.</summary>
internal sealed class PostgresDatabase : ClusterStorage
{
    private const int Format = 1;
    private const string Invariant = "Npgsql";

    /// <summary>PostgreSQL takes 100 connections by default, and Npgsql would give one process all of them.</summary>
    private const int DefaultPoolSize = 16;

    private readonly NpgsqlDataSource source;

    /// <summary>Quoted. A cluster's name has only letters, digits and hyphens.</summary>
    private readonly string schema;

    public PostgresDatabase(string connection, string cluster)
    {
        schema = $"\"{cluster}\"";
        try
        {
            source = NpgsqlDataSource.Create(Settings(connection));
        }
        catch (Exception error) when (error is ArgumentException or FormatException or NotSupportedException)
        {
            // Npgsql's message may quote the password.
            throw new InputException(
                "--postgres is not a connection string. It looks like "
                + "Host=...;Database=...;Username=...;Password=...;SSL Mode=VerifyFull");
        }
    }

    protected override string Subject => "The database of --postgres";

    public override void AddProviders(ISiloBuilder silo)
    {
        silo.UseAdoNetClustering(membership =>
        {
            membership.Invariant = Invariant;
            membership.DataSource = source;
        });
        silo.UseAdoNetReminderService(reminders =>
        {
            reminders.Invariant = Invariant;
            reminders.DataSource = source;
        });
        silo.AddAdoNetGrainStorage(Invariant, state =>
        {
            state.Invariant = Invariant;
            state.DataSource = source;
            state.GrainStorageSerializer = new StoredFormatSerializer();
            state.DeleteStateOnClear = true;
        });
        silo.Services.AddGrainStorage(
            ProviderConstants.DEFAULT_STORAGE_PROVIDER_NAME,
            (services, _) => new TextKeyedStorage(services.GetRequiredKeyedService<IGrainStorage>(Invariant)));
    }

    public override void AddGateways(IClientBuilder client) =>
        client.UseAdoNetClustering(gateways =>
        {
            gateways.Invariant = Invariant;
            gateways.DataSource = source;
        });

    protected override Task<IStore> PrepareAsync(CancellationToken token) =>
        PostgresStore.TranslateAsync<IStore>(async () =>
        {
            await using var connection = await source.OpenConnectionAsync(token);
            await using var transaction = await connection.BeginTransactionAsync(token);
            if (await ScalarAsync("SHOW synchronous_commit") is "off")
            {
                throw new StoreRefusedException(
                    "With synchronous_commit off, a crash would lose acknowledged work. Turn it on for this user: "
                    + "ALTER ROLE NAME SET synchronous_commit = on");
            }

            // Processes that start together take turns, until the transaction ends.
            await ScalarAsync($"SELECT pg_advisory_xact_lock(hashtext('PoisonAudit {schema}'))");
            if (await ScalarAsync($"SELECT count(*) FROM pg_namespace WHERE format('\"%s\"', nspname) = '{schema}'") is 0L)
            {
                await ScalarAsync($"CREATE SCHEMA {schema}");
            }

            string tables = $"SELECT count(*) FROM pg_tables WHERE format('\"%s\"', schemaname) = '{schema}'";
            if (await ScalarAsync($"{tables} AND tablename = 'format'") is 0L)
            {
                await ScalarAsync(Inline.Read(typeof(PostgresDatabase).Assembly, "postgres.sql"));
            }

            int format = await ScalarAsync("SELECT version FROM format") as int? ?? throw StoredFormat.Damaged("format");
            StoredFormat.ThrowIfNewer(format, Format, $"The schema {schema}");
            await transaction.CommitAsync(token);
            return new PostgresStore(source);

            async Task<object?> ScalarAsync(string sql)
            {
                await using var command = new NpgsqlCommand(sql, connection, transaction);
                return await command.ExecuteScalarAsync(token);
            }
        });

    private NpgsqlConnectionStringBuilder Settings(string connection)
    {
        var settings = new NpgsqlConnectionStringBuilder(connection) { SearchPath = schema };
        ArgumentException.ThrowIfNullOrEmpty(settings.Host);

        // Npgsql's builder has every key, so only a plain one shows which of them the user gave.
        var given = new DbConnectionStringBuilder { ConnectionString = settings.ConnectionString };
        settings.ApplicationName ??= "poisonaudit";
        if (!given.ContainsKey("Maximum Pool Size"))
        {
            settings.MaxPoolSize = Math.Max(DefaultPoolSize, settings.MinPoolSize);
        }

        // Otherwise each process looks for Kerberos's library, and complains where it is absent.
        if (!given.ContainsKey("GSS Encryption Mode"))
        {
            settings.GssEncryptionMode = GssEncryptionMode.Disable;
        }

        return settings;
    }
}

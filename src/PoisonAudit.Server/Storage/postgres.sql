-- Format 1 of a cluster's schema. It runs once, in one transaction, with that schema first on the search path.

CREATE TABLE format (version integer NOT NULL);
INSERT INTO format VALUES (1);

-- Uploads, results, registries, tokens and the access log. Keys sort by their bytes, as in the other stores.
CREATE TABLE entries (key text COLLATE "C" PRIMARY KEY, version text NOT NULL, value bytea NOT NULL);

CREATE TABLE membership (cluster text PRIMARY KEY, version integer NOT NULL);

CREATE TABLE silos (
    cluster text NOT NULL REFERENCES membership ON DELETE CASCADE,
    address text NOT NULL,
    port integer NOT NULL,
    generation integer NOT NULL,
    siloname text NOT NULL,
    hostname text NOT NULL,
    status integer NOT NULL,
    proxyport integer,
    suspecttimes text,
    starttime timestamptz NOT NULL,
    iamalivetime timestamptz NOT NULL,
    PRIMARY KEY (cluster, address, port, generation));

-- One sequence for all grains, so that a state which was deleted and written again has no version that it had before.
CREATE SEQUENCE grain_versions AS integer CYCLE;

CREATE TABLE grains (
    state text NOT NULL, grain text NOT NULL, version integer NOT NULL, payload bytea NOT NULL,
    PRIMARY KEY (state, grain));

CREATE TABLE reminders (
    grainid text NOT NULL,
    remindername text NOT NULL,
    starttime timestamptz NOT NULL,
    period bigint NOT NULL,
    hash integer NOT NULL,
    version integer NOT NULL,
    PRIMARY KEY (grainid, remindername));

-- Orleans's ADO.NET providers run the statements that they find here. They fix the keys, the parameters and the names
-- of the columns that come back. A schema holds one cluster, so nothing is filed by @ServiceId.
CREATE TABLE orleansquery (querykey text PRIMARY KEY, querytext text NOT NULL);

-- A change of membership takes the next version, or does not happen. The version's row lock puts rivals in order.
INSERT INTO orleansquery VALUES
('InsertMembershipVersionKey', $$
    WITH added AS (INSERT INTO membership VALUES (@DeploymentId, 0) ON CONFLICT DO NOTHING RETURNING 1)
    SELECT count(*)::integer FROM added $$),
('InsertMembershipKey', $$
    WITH turn AS (
        UPDATE membership SET version = version + 1
        WHERE cluster = @DeploymentId AND version = @Version AND NOT EXISTS (
            SELECT FROM silos
            WHERE (cluster, address, port, generation) = (@DeploymentId, @Address, @Port, @Generation))
        RETURNING cluster),
    added AS (
        INSERT INTO silos
        SELECT cluster, @Address, @Port, @Generation, @SiloName, @HostName, @Status, @ProxyPort, NULL, @StartTime,
            @IAmAliveTime
        FROM turn
        RETURNING 1)
    SELECT count(*)::integer FROM added $$),
('UpdateMembershipKey', $$
    WITH turn AS (
        UPDATE membership SET version = version + 1
        WHERE cluster = @DeploymentId AND version = @Version AND EXISTS (
            SELECT FROM silos
            WHERE (cluster, address, port, generation) = (@DeploymentId, @Address, @Port, @Generation))
        RETURNING cluster),
    changed AS (
        UPDATE silos
        SET status = @Status, suspecttimes = @SuspectTimes, iamalivetime = greatest(iamalivetime, @IAmAliveTime)
        FROM turn
        WHERE (silos.cluster, address, port, generation) = (turn.cluster, @Address, @Port, @Generation)
        RETURNING 1)
    SELECT count(*)::integer FROM changed $$),
('UpdateIAmAlivetimeKey', $$
    UPDATE silos SET iamalivetime = greatest(iamalivetime, @IAmAliveTime)
    WHERE (cluster, address, port, generation) = (@DeploymentId, @Address, @Port, @Generation) $$),
('MembershipReadAllKey', $$
    SELECT silos.*, version FROM membership LEFT JOIN silos USING (cluster) WHERE cluster = @DeploymentId $$),
('MembershipReadRowKey', $$
    SELECT silos.*, version
    FROM membership LEFT JOIN silos
        ON (silos.cluster, address, port, generation) = (membership.cluster, @Address, @Port, @Generation)
    WHERE membership.cluster = @DeploymentId $$),
('GatewaysQueryKey', $$
    SELECT address, proxyport, generation FROM silos
    WHERE cluster = @DeploymentId AND status = @Status AND proxyport > 0 $$),
-- Status 6 is SiloStatus.Dead.
('CleanupDefunctSiloEntriesKey', $$
    DELETE FROM silos WHERE cluster = @DeploymentId AND status = 6 AND iamalivetime < @IAmAliveTime $$),
('DeleteMembershipTableEntriesKey', $$
    DELETE FROM membership WHERE cluster = @DeploymentId $$);

-- A write that loses a race gives back the version that it was given, which the provider reports as a conflict.
-- TextKeyedStorage sees to it that the whole of a grain's id arrives in @GrainIdExtensionString.
INSERT INTO orleansquery VALUES
('ReadFromStorageKey', $$
    SELECT payload AS payloadbinary, version FROM grains
    WHERE (state, grain) = (@GrainTypeString, @GrainIdExtensionString) $$),
('WriteToStorageKey', $$
    WITH added AS (
        INSERT INTO grains
        SELECT @GrainTypeString, @GrainIdExtensionString, nextval('grain_versions'), @PayloadBinary
        WHERE @GrainStateVersion IS NULL
        ON CONFLICT DO NOTHING
        RETURNING version),
    changed AS (
        UPDATE grains SET version = nextval('grain_versions'), payload = @PayloadBinary
        WHERE (state, grain, version) = (@GrainTypeString, @GrainIdExtensionString, @GrainStateVersion)
        RETURNING version)
    SELECT coalesce((TABLE added), (TABLE changed), @GrainStateVersion) AS newgrainstateversion $$);

INSERT INTO orleansquery
SELECT unnest(ARRAY['ClearStorageKey', 'DeleteStorageKey']), $$
    WITH removed AS (
        DELETE FROM grains
        WHERE (state, grain, version) = (@GrainTypeString, @GrainIdExtensionString, @GrainStateVersion)
        RETURNING -version)
    SELECT coalesce((TABLE removed), @GrainStateVersion) AS newgrainstateversion $$;

-- Hashes lie on a ring. The second range is one that wraps around its end.
INSERT INTO orleansquery VALUES
('ReadReminderRowsKey', $$ SELECT * FROM reminders WHERE grainid = @GrainId $$),
('ReadReminderRowKey', $$ SELECT * FROM reminders WHERE (grainid, remindername) = (@GrainId, @ReminderName) $$),
('ReadRangeRows1Key', $$ SELECT * FROM reminders WHERE hash > @BeginHash AND hash <= @EndHash $$),
('ReadRangeRows2Key', $$ SELECT * FROM reminders WHERE hash > @BeginHash OR hash <= @EndHash $$),
('UpsertReminderRowKey', $$
    INSERT INTO reminders VALUES (@GrainId, @ReminderName, @StartTime, @Period, @GrainHash, 0)
    ON CONFLICT (grainid, remindername) DO UPDATE
    SET starttime = excluded.starttime, period = excluded.period, version = reminders.version + 1
    RETURNING version $$),
('DeleteReminderRowKey', $$
    WITH removed AS (
        DELETE FROM reminders WHERE (grainid, remindername, version) = (@GrainId, @ReminderName, @Version) RETURNING 1)
    SELECT count(*)::integer FROM removed $$),
('DeleteReminderRowsKey', $$ DELETE FROM reminders $$);

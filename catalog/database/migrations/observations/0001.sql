-- Absent text is '', and other absent values are NULL. Codes compare byte by byte.

CREATE TABLE stations (
    network text COLLATE "C" NOT NULL,
    station text COLLATE "C" NOT NULL,
    latitude double precision NOT NULL,
    longitude double precision NOT NULL,
    elevation_m double precision,
    start timestamptz,
    "end" timestamptz
);
CREATE UNIQUE INDEX stations_identity ON stations (network, station, coalesce(start, '-infinity'));

CREATE TABLE events (
    event_id text COLLATE "C" PRIMARY KEY,
    time timestamptz NOT NULL,
    latitude double precision NOT NULL,
    longitude double precision NOT NULL,
    depth_km double precision NOT NULL,
    magnitude double precision,
    magnitude_type text NOT NULL,
    error_across_km real,
    error_depth_km real
);

CREATE TABLE picks (
    event_id text COLLATE "C" NOT NULL,
    network text COLLATE "C" NOT NULL,
    station text COLLATE "C" NOT NULL,
    channel text COLLATE "C" NOT NULL,
    phase text COLLATE "C" NOT NULL,
    time timestamptz NOT NULL,
    uncertainty_s real,
    polarity text NOT NULL,
    amplitude_m_s real,
    displacement_um real,
    polarity_weight real,
    picked_on text COLLATE "C",  -- The sensor, for a pick that `shingen auto` made.
    PRIMARY KEY (event_id, time, station, phase, network, channel)
);
CREATE INDEX automatic_picks ON picks (picked_on, time) WHERE picked_on IS NOT NULL;

CREATE TABLE polarities (
    event_id text COLLATE "C" NOT NULL,
    network text COLLATE "C" NOT NULL,
    station text COLLATE "C" NOT NULL,
    channel text COLLATE "C" NOT NULL,
    polarity text NOT NULL,
    polarity_weight real,
    log_sp_ratio real,
    distance_km real,
    takeoff_deg real,
    azimuth_deg real,
    takeoff_sigma_deg real,
    azimuth_sigma_deg real,
    composite_id text COLLATE "C" NOT NULL,
    latitude double precision,
    longitude double precision,
    depth_km double precision,
    PRIMARY KEY (event_id, station, network, channel)
);

-- Every event id in the tables above. An import that touches an event's inputs draws it a new
-- random revision, by which each tag knows what to do again.
CREATE TABLE revisions (
    event_id text COLLATE "C" PRIMARY KEY,
    revision bigint NOT NULL
);

-- Picks with no event are tracked in blocks of ten minutes, numbered from 1970, as events are above.
CREATE TABLE block_revisions (
    block bigint PRIMARY KEY,
    revision bigint NOT NULL
);

-- The station codes that such picks have.
CREATE TABLE loose_stations (station text COLLATE "C" PRIMARY KEY);

-- The stretches of each channel that `shingen auto` has picked, and the settings it used.
CREATE TABLE picked (
    network text COLLATE "C" NOT NULL,
    station text COLLATE "C" NOT NULL,
    location text COLLATE "C" NOT NULL,
    code text COLLATE "C" NOT NULL,
    times tstzmultirange NOT NULL,
    gains text NOT NULL DEFAULT '',  -- A hash of the channel's gains, or empty if none were given.
    utc_offset_h real,  -- As given for a format that records no zone.
    PRIMARY KEY (network, station, location, code)
);

CREATE TABLE pick_provenance (
    settings jsonb NOT NULL,
    program_version text NOT NULL,
    created timestamptz NOT NULL DEFAULT now()
);
CREATE UNIQUE INDEX pick_provenance_has_one_row ON pick_provenance ((true));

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
    PRIMARY KEY (event_id, time, station, phase, network, channel)
);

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

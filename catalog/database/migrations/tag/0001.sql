CREATE TABLE provenance (
    model_tag text NOT NULL,
    model_hash text NOT NULL,
    settings jsonb NOT NULL,
    program_version text NOT NULL,
    created timestamptz NOT NULL DEFAULT now()
);
CREATE UNIQUE INDEX provenance_has_one_row ON provenance ((true));

CREATE TABLE origins (
    event_id text COLLATE "C" PRIMARY KEY,
    time timestamptz NOT NULL,
    latitude double precision NOT NULL,
    longitude double precision NOT NULL,
    depth_km double precision NOT NULL,
    magnitude double precision,
    sigma_east_km real NOT NULL,
    sigma_north_km real NOT NULL,
    sigma_depth_km real NOT NULL,
    rms_s real NOT NULL,
    n_p integer NOT NULL,
    n_s integer NOT NULL,
    gap_deg real NOT NULL,
    quality text NOT NULL,
    flags text NOT NULL,
    cov_east_north_km2 real NOT NULL,
    cov_east_depth_km2 real NOT NULL,
    cov_north_depth_km2 real NOT NULL,
    sigma_time_s real NOT NULL,
    nearest_km real NOT NULL,
    model_error_fraction real NOT NULL,
    magnitude_type text NOT NULL,
    magnitude_watanabe real,
    magnitude_tsuboi real,
    magnitude_jma_velocity real
);

CREATE TABLE arrivals (
    event_id text COLLATE "C" NOT NULL,
    station text COLLATE "C" NOT NULL,
    phase text COLLATE "C" NOT NULL,
    time timestamptz NOT NULL,
    residual_s real,
    weight real NOT NULL,
    distance_km real,
    takeoff_deg real,
    azimuth_deg real,
    polarity text NOT NULL,
    network text COLLATE "C" NOT NULL,
    channel text COLLATE "C" NOT NULL,
    sigma_s real,
    station_azimuth_deg real,
    correction_s real,
    reason text NOT NULL
);
CREATE INDEX arrivals_by_event ON arrivals (event_id);

CREATE TABLE rejected (
    event_id text COLLATE "C" PRIMARY KEY,
    reason text NOT NULL
);

-- Times added to the model's. An imported term is for a station code, and any other for an
-- epoch. A source term applies at its place, and fades out over radius_km.
CREATE TABLE station_terms (
    network text COLLATE "C" NOT NULL,
    station text COLLATE "C" NOT NULL,
    start timestamptz,
    phase text NOT NULL,
    kind text NOT NULL,
    term_s real NOT NULL,
    uncertainty_scale real,
    n_picks integer,
    radius_km double precision,
    latitude double precision,
    longitude double precision,
    depth_km double precision
);

-- The revision of the observations that each event's result was made from.
CREATE TABLE revisions (
    event_id text COLLATE "C" PRIMARY KEY,
    revision bigint NOT NULL
);

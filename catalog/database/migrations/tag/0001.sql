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
    event_id text COLLATE "C" NOT NULL,
    reason text NOT NULL,
    stage text NOT NULL CHECK (stage IN ('location', 'mechanism')),
    PRIMARY KEY (event_id, stage)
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

CREATE TABLE mechanism_provenance (
    settings jsonb NOT NULL,
    program_version text NOT NULL,
    created timestamptz NOT NULL DEFAULT now()
);
CREATE UNIQUE INDEX mechanism_provenance_has_one_row ON mechanism_provenance ((true));

CREATE TABLE mechanism_revisions (LIKE revisions INCLUDING ALL);

-- The hypocentre is the one that was used. A composite has its events' mean place, and no time.
CREATE TABLE other_modes (
    event_id text COLLATE "C" NOT NULL,
    strike_deg real NOT NULL,
    dip_deg real NOT NULL,
    rake_deg real NOT NULL,
    uncertainty_deg real NOT NULL,
    n_polarities integer NOT NULL,
    misfit real NOT NULL,
    quality text NOT NULL,
    strike2_deg real NOT NULL,
    dip2_deg real NOT NULL,
    rake2_deg real NOT NULL,
    p_trend_deg real NOT NULL,
    p_plunge_deg real NOT NULL,
    t_trend_deg real NOT NULL,
    t_plunge_deg real NOT NULL,
    b_trend_deg real NOT NULL,
    b_plunge_deg real NOT NULL,
    faulting text NOT NULL,
    uncertainty_95_deg real NOT NULL,
    plane_uncertainty_deg real NOT NULL,
    probability real NOT NULL,
    distribution_ratio real NOT NULL,
    polarity_gap_deg real NOT NULL,
    takeoff_gap_deg real NOT NULL,
    n_ratios integer NOT NULL,
    n_modes integer NOT NULL,
    time timestamptz,
    latitude double precision,
    longitude double precision,
    depth_km double precision,
    magnitude double precision
);
CREATE INDEX other_modes_by_event ON other_modes (event_id);
CREATE TABLE mechanisms (LIKE other_modes, PRIMARY KEY (event_id));

-- Polarity is after any reversal. Radiation is the preferred mechanism's P amplitude, up positive.
CREATE TABLE first_motions (
    event_id text COLLATE "C" NOT NULL,
    network text COLLATE "C" NOT NULL,
    station text COLLATE "C" NOT NULL,
    channel text COLLATE "C" NOT NULL,
    polarity text NOT NULL,
    polarity_weight real,
    log_sp_ratio real,
    takeoff_deg real,
    azimuth_deg real,
    radiation real,
    reason text NOT NULL
);
CREATE INDEX first_motions_by_event ON first_motions (event_id);

CREATE TABLE classes (
    event_id text COLLATE "C" PRIMARY KEY,
    event_class text NOT NULL,
    p_interplate real,
    p_intraslab real,
    p_upper_plate real,
    plate_depth_km real
);

CREATE TABLE association_provenance (LIKE mechanism_provenance INCLUDING ALL);

-- The revisions of the block before, this one and the next, that a block was associated from.
CREATE TABLE association_blocks (
    block bigint PRIMARY KEY,
    revisions bigint[] NOT NULL,
    counts jsonb NOT NULL
);

-- The events that association found. A revision is a hash of the event's picks and stations.
CREATE TABLE associated_events (
    event_id text COLLATE "C" PRIMARY KEY,
    revision bigint NOT NULL,
    block bigint NOT NULL
);
CREATE INDEX associated_events_by_block ON associated_events (block);

CREATE TABLE associated_picks (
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
    PRIMARY KEY (time, station, phase, network, channel)
);
CREATE INDEX associated_picks_by_event ON associated_picks (event_id);

/* What later models store, at the values that switch each off. */
static const float limit_possible_a = 1e9f, limit_longest_s = 1e9f, limit_noise_c = 0.0f;
static const float noise_known_sigma = 1e9f;
#define limit_noise_v stuck_noise_v


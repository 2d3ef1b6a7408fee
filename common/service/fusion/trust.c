/* Only the table of loads of earlier models follows these. */
static inline void follow_steps(soc_method *method, float interval_s, float step_c)
{
    (void)method, (void)interval_s, (void)step_c;
}

/* At each knot of the networks: from 0 where the training runs had these conditions, to 1 where
 * not. Returns the sigma of the error to allow for where they had not. */
static float judge(const soc_method *method, const float *block, float *unseen)
{
    const int means[3] = {SOC_AVERAGES > 1 ? SOC_AVERAGES - 2 : 0, SOC_AVERAGES - 1, SOC_AVERAGES};
    float place[5] = {block[TEMPERATURE] / trust_units[0], block[BENT] / trust_units[1]};
    float filled[5] = {1.0f, 1.0f};
    (void)method;
    for (int k = 0; k < 3; k++) {
        filled[2 + k] = -expm1f(-block[AGE] / averages_s[means[k]]);
        const float mean_c = block[AVERAGES + means[k]] / (filled[2 + k] + least_filled);
        place[2 + k] = asinhf(mean_c / trust_trickle_c) / trust_units[2];
    }
    for (int k = 0; k < CORRECTIONS; k++) unseen[k] = 1.0f;
    for (int p = 0; p < SOC_PLACES; p++) {
        float squares = 0.0f;
        for (int i = 0; i < 5; i++) {
            const float apart = filled[i] * (place[i] - trust_places[5 * p + i]);
            squares += apart * apart;
        }
        if (squares > 40.0f) continue;
        const float near = expf(-squares / 2.0f);
        for (int k = 0; k < CORRECTIONS; k++) unseen[k] -= near * trust_weights[p * CORRECTIONS + k];
    }
    for (int k = 0; k < CORRECTIONS; k++) unseen[k] = fmaxf(unseen[k], 0.0f);
    const float mean_c = fabsf(block[AVERAGES + means[0]]) + trust_earlier_c * (1.0f - filled[2]);
    const float drop_v = mean_c * at(locate_temperature(block[TEMPERATURE]), trust_drop_v, 1);
    return hypotf(trust_lasting_v, trust_lasting_share * drop_v);
}

static void carry_on(soc_bank *bank, const soc_evidence *seen)
{
    const float hours = seen->interval_s / SECONDS_PER_HOUR;
    for (int k = 0; k < SOC_FILTERS; k++) {
        float *per_error = bank->filters[k].per_error;
        per_error[SOC] -= hours * per_error[OFFSET] + seen->counted * per_error[GAIN];
    }
    for (int i = 0; i < SOC_STATES; i++) {
        const float survives = expf(-(seen->interval_s + seen->asleep_s) * forgetting_per_s[i]);
        for (int k = 0; k < SOC_FILTERS; k++) bank->filters[k].per_error[i] *= survives;
    }
    bank->age_s += seen->interval_s + seen->asleep_s;
}

/* The variance of the circuit's lasting error rises at once, and falls slowly. Soon after switch-on,
 * a rise means that the error was there from the start, and has misled the states. */
static void follow_the_doubt(soc_bank *bank, const soc_evidence *seen)
{
    float shared[PER_OFFSET];
    share_columns(bank, seen, shared);
    const float sigma_v = shared[UNSEEN] * seen->lasting_v, was = bank->error_v2;
    const float now = fmaxf(sigma_v * sigma_v + least_error_v2,
                            was * expf(-seen->interval_s / noise_doubt_times_s[0]));
    const float all_along =
        fmaxf(now - bank->most_error_v2, 0.0f) * expf(-bank->age_s / noise_doubt_times_s[1]);
    for (int k = 0; k < SOC_FILTERS; k++) {
        soc_filter *f = &bank->filters[k];
        for (int i = 0; all_along > 0.0f && i < SOC_STATES; i++)
            for (int j = i; j < SOC_STATES; j++)
                add(&P(f, i, j), all_along * f->per_error[i] * f->per_error[j]);
        for (int i = 0; i < SOC_STATES; i++) f->per_error[i] *= fminf((was + all_along) / now, 1.0f);
    }
    bank->error_v2 = now;
    bank->most_error_v2 = fmaxf(bank->most_error_v2, now);
    bank->unseen = shared[UNSEEN];
}

/* `passed` is the share of the lasting error that each residual still has. */
static float find_residuals(const soc_bank *bank, const soc_evidence *seen, soc_residual *residuals,
                            float *passed)
{
    float shared[PER_OFFSET], h[SOC_STATES];
    share_columns(bank, seen, shared);
    for (int k = 0; k < SOC_FILTERS; k++) {
        const soc_filter *f = &bank->filters[k];
        soc_residual *found = &residuals[k];
        *found = linearised(f, seen, shared[SIGMA_V], h);
        const float white = found->s;
        complete(found, f, h);
        passed[k] = 1.0f;
        for (int i = 0; i < SOC_STATES; i++) {
            passed[k] += h[i] * f->per_error[i];
            found->ph[i] += bank->error_v2 * f->per_error[i];
        }
        found->s = fmaxf(found->s + bank->error_v2 * (2.0f * passed[k] - 1.0f), white);
    }
    return shared[UNSEEN];
}

/* It rests on the sound system's filter, as the others can explain too much away. */
static void follow_the_misfit(soc_bank *bank, const soc_evidence *seen, const soc_residual *sound)
{
    if (gives_way(bank, sound)) return;
    const float allowed_v = noise_misfit_v[!(sound->y > 0.0f && seen->counted < 0.0f)];
    const float now = fminf(sound->y * sound->y / (sound->s + allowed_v * allowed_v),
                            outlier_sigmas * outlier_sigmas);
    bank->misfit -= expm1f(-seen->interval_s / noise_doubt_times_s[1]) * (now - bank->misfit);
}

static int is_misfit(const soc_bank *bank)
{
    for (int k = 0; k < SOC_FILTERS; k++)
        if (fabsf(bank->filters[k].x[RESISTANCE].value) > noise_misfit_resistance) return 1;
    return bank->misfit > 1.0f;
}

static void bank_update(soc_bank *bank, const soc_evidence *seen)
{
    soc_residual residuals[SOC_FILTERS];
    float passed[SOC_FILTERS];
    if (seen->begins) {
        bank->age_s = bank->misfit = 0.0f;
        bank->error_v2 = bank->most_error_v2 = least_error_v2;
    } else carry_on(bank, seen);
    follow_the_doubt(bank, seen);
    float unseen = find_residuals(bank, seen, residuals, passed);
    if (restart_if_contradicted(bank, seen, residuals)) {
        for (int k = 0; k < SOC_FILTERS; k++) bank->filters[k].per_error[SOC] = 0.0f;
        unseen = find_residuals(bank, seen, residuals, passed);
    }
    follow_the_misfit(bank, seen, residuals);
    for (int k = 0; k < SOC_FILTERS; k++) {
        const float s = update(&bank->filters[k], &residuals[k], 1.0f - unseen);
        for (int i = 0; i < SOC_STATES; i++)
            bank->filters[k].per_error[i] -= residuals[k].ph[i] / s * passed[k];
    }
    weigh_filters(bank);
    /* Age raises the resistance with the fade. A resistance alone suggests another type of cell. */
    const float odd = (bank->means[RESISTANCE] - bank->means[FADE]) / noise_misfit_resistance;
    const float misfit = bank->misfit + odd * odd * odd * odd;
    const float widened = bank->sigma * hypotf(1.0f, noise_misfit_widening * misfit);
    bank->sigma = fmaxf(bank->sigma, fminf(widened + (float)is_misfit(bank), widest_sigma));
}

static unsigned bank_status(const soc_bank *bank)
{
    return (bank->flagged ? SOC_RESTARTED : 0u) | (bank->unseen > 0.5f ? SOC_UNSEEN : 0u) |
           (is_misfit(bank) ? SOC_MISFIT : 0u);
}

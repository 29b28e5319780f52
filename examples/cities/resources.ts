import { defineResource } from 'redis-resources'
import { z } from 'zod'

const FEATURE_CODES =
  'PPL PPLA PPLA2 PPLA3 PPLA4 PPLA5 PPLC PPLCH PPLF PPLG PPLH PPLL PPLQ PPLR PPLS PPLW PPLX STLMT'.split(' ')

export const cities = defineResource({
  name: 'cities',
  schema: z.object({
    name: z.string().min(1),
    altName: z.string().optional(),
    country: z.string().length(2).describe('ISO 3166-1 alpha-2, such as NO.'),
    featureCode: z
      .enum(FEATURE_CODES)
      .describe('The kind of place, as GeoNames codes it: PPLC is a capital.'),
    adminCode: z.string(),
    muni: z.string().optional(),
    muniSub: z.string().optional(),
    population: z.int().min(0),
    location: z.object({ lat: z.number().min(-90).max(90), lon: z.number().min(-180).max(180) }),
  }),
  filterable: ['name', 'country', 'featureCode', 'adminCode', 'population', 'location.lat', 'location.lon'],
  sortable: ['name', 'population', 'location.lat'],
  searchable: ['name'],
  caseInsensitive: ['name'],
})

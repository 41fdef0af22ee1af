/** What each pipeline gives on the real public files, computed from them with Python's csv and json modules. */
type Figures = [sql: string, ...expected: unknown[]][];

const rows = (table: string, expected: number): Figures[number] => [`select count(*) from ${table}`, expected];

export const MOVIES_FIGURES: Figures = [
  ["select count(*), count_if(movie_runtime is null), count(distinct movie_id) from trusted.movies", 25, 17, 25],
  rows("trusted.series", 16),
  rows("trusted.movies_cast", 100),
  rows("trusted.series_cast", 100),
  rows("trusted.war_movies", 1),
  rows("trusted.tmdb_movies", 100),
  rows("trusted.tmdb_companies", 347),
  rows("trusted.tmdb_reviews", 8),
  rows("trusted.tmdb_providers", 512),
  ["select count(*), sum(receita), sum(orcamento) from refined.fato_filmes", 100, 8817410062, 3518700000],
  rows("refined.fato_filmes where colecao_sk = -1", 62),
  rows("refined.dim_filme where filme_sk <> -1", 100),
  rows("refined.dim_genero where genero_sk <> -1", 15),
  rows("refined.dim_produtora where produtora_sk <> -1", 287),
  rows("refined.dim_pais_producao where pais_producao_sk <> -1", 17),
  rows("refined.dim_colecao where colecao_sk <> -1", 32),
  rows("refined.ponte_filme_genero where genero_sk <> -1", 313),
  ["select count_if(produtora_sk <> -1), count_if(produtora_sk = -1) from refined.ponte_filme_produtora", 347, 2],
  rows("refined.ponte_filme_pais where pais_producao_sk <> -1", 130),
  ...["genero", "produtora", "pais"].map((bridge): Figures[number] => [
    `select sum(receita * weight) from refined.fato_filmes join refined.ponte_filme_${bridge} using (fato_filmes_sk)`,
    "8817410062.000000000000",
  ]),
];

export const ECOMMERCE_FIGURES: Figures = [
  ["select count(*), sum(payment_total), count(review_score) from trusted.ecommerce_orders", 3000, "468087.37", 2979],
  ["select count(*), sum(valor_pago), count_if(cliente_sk = -1) from refined.fato_vendas", 3000, "468087.37", 0],
  rows("refined.fato_vendas where entrega_sk = -1", 96),
];

export function getTitanicFigures(table: string): Figures {
  const band = (name: string) => `count_if(categoria_idade = '${name}')`;
  const bands = ["0_10", "10_20", "20_40", "40_60", "maior_60"].map(band).join(", ");
  return [
    [
      `select count(*), sum(idade_passageiro), sum(vlr_ticket_pago), sum(tamanho_da_familia) from ${table}`,
      891,
      21191,
      "28694.67",
      1697,
    ],
    [`select ${bands}, count_if(categoria_idade is null) from ${table}`, 64, 116, 386, 126, 22, 177],
    rows(`${table} where titulo_passageiro = 'Mr.'`, 517),
  ];
}

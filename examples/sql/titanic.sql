with typed as (
  select
    cast(passengerid as int) as id_passageiro,
    cast(survived as int) as flag_sobrevivencia,
    cast(pclass as int) as classe_passageiro,
    name as nome_passageiro,
    sex as sexo_passageiro,
    cast(age as int) as idade_passageiro,
    cast(sibsp as int) as qtd_irmaos_conjuges,
    cast(parch as int) as qtd_pais_filhos,
    cast(ticket as string) as numero_ticket,
    cast(fare as decimal(17, 2)) as vlr_ticket_pago,
    cabin as cabine_passageiro,
    embarked as porto_embarque
  from titanic.passengers
)
select *,
  regexp_extract(nome_passageiro, '([A-Za-z]+\\.)', 1) as titulo_passageiro,
  substring(cabine_passageiro, 1, 1) as classe_cabine_passageiro,
  case
    when idade_passageiro <= 10 then '0_10'
    when idade_passageiro <= 20 then '10_20'
    when idade_passageiro <= 40 then '20_40'
    when idade_passageiro <= 60 then '40_60'
    when idade_passageiro > 60 then 'maior_60'
  end as categoria_idade,
  case
    when vlr_ticket_pago <= 8 then '0_8'
    when vlr_ticket_pago <= 15 then '8_15'
    when vlr_ticket_pago <= 25 then '15_25'
    when vlr_ticket_pago <= 50 then '25_50'
    when vlr_ticket_pago > 50 then 'maior_50'
  end as categoria_vlr_ticket,
  qtd_irmaos_conjuges + qtd_pais_filhos + 1 as tamanho_da_familia
from typed

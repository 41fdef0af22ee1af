"""Types the Titanic's passenger list, and derives the features that a survival model starts from."""

from pyspark.sql import Column
from pyspark.sql import functions as F

from datalake_runtime import Job


def get_band_label(value: Column, *limits: int) -> Column:
    """Returns `0_10`, `10_20`, ... up to and including each limit, and `maior_20` above the last. Keeps null."""
    label = F.when(value > limits[-1], f"maior_{limits[-1]}")
    for low, high in zip((0, *limits), limits, strict=False):
        label = label.when(value <= high, f"{low}_{high}")
    return label


job = Job()
age = F.col("age").cast("int")
fare = F.col("fare").cast("decimal(17,2)")

passengers = job.read("titanic.passengers").select(
    F.col("passengerid").alias("id_passageiro"),
    F.col("survived").alias("flag_sobrevivencia"),
    F.col("pclass").alias("classe_passageiro"),
    F.col("name").alias("nome_passageiro"),
    F.col("sex").alias("sexo_passageiro"),
    age.alias("idade_passageiro"),
    F.col("sibsp").alias("qtd_irmaos_conjuges"),
    F.col("parch").alias("qtd_pais_filhos"),
    F.col("ticket").alias("numero_ticket"),
    fare.alias("vlr_ticket_pago"),
    F.col("cabin").alias("cabine_passageiro"),
    F.col("embarked").alias("porto_embarque"),
    F.regexp_extract("name", r"([A-Za-z]+\.)", 1).alias("titulo_passageiro"),
    F.substring("cabin", 1, 1).alias("classe_cabine_passageiro"),
    get_band_label(age, 10, 20, 40, 60).alias("categoria_idade"),
    get_band_label(fare, 8, 15, 25, 50).alias("categoria_vlr_ticket"),
    (F.col("sibsp") + F.col("parch") + 1).alias("tamanho_da_familia"),
)
job.write("trusted.titanic", passengers)

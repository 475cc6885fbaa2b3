from celery import shared_task

from fieldlog.stock import stocktakes


# If it is lost, the page that asked for it asks again.
@shared_task(name=stocktakes.TASK_NAME)
def take_stock(stocktake_id: int) -> None:
    stocktakes.take(stocktake_id)
